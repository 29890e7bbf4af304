//! Figures, from awkward data.

use mbal_sim::plot::{Figure, Panel};

fn saved(panel: Panel, name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    Figure::new("title").row([panel]).save(folder.path().join(name)).unwrap();
    std::fs::read(folder.path().join(name)).unwrap()
}

#[test]
fn names_stay_text() {
    let name = "<script>a & b\u{0}</script>";
    let panel =
        Panel::new(name).x_label(name).y_label(name).categories([name]).bars(name, [(0.0, 1.0)]);
    let svg = String::from_utf8(saved(panel, "names.svg")).unwrap();
    assert!(!svg.contains("<script") && !svg.contains('\0'));
    assert_eq!(svg.matches("&lt;script&gt;a &amp; b &lt;/script&gt;").count(), 5);
}

#[test]
fn any_numbers_give_a_figure() {
    for values in [
        &[][..],
        &[0.0],
        &[3.0, 3.0],
        &[f64::NAN, 1.0, f64::INFINITY, 2.0, -1.0],
        &[f64::MIN, f64::MAX, 1e299, -1e299],
        &[1e-320, 2e-320],
        &[1e15, 1e15 + 0.25],
    ] {
        let points = values.iter().map(|&value| (value, value));
        let panel = Panel::new("").line("a", points.clone()).dashes("b", points.clone());
        let panel = panel
            .bars("c", points.clone())
            .dots("d", points.clone())
            .region(points)
            .limit(f64::NAN);
        for panel in [panel.clone(), panel.clone().log_x().log_y(), panel.to_scale()] {
            let svg = String::from_utf8(saved(panel, "any.svg")).unwrap();
            assert!(svg.trim_end().ends_with("</svg>") && !svg.contains("NaN"), "{values:?}");
        }
    }
}

#[test]
fn a_png_has_the_line_where_it_belongs() {
    let file = saved(Panel::new("").line("", [(0.0, 0.0), (1.0, 1.0)]), "rising.PNG");
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let blue: Vec<usize> =
        (0..pixels.len() / 3).filter(|i| pixels[3 * i..][..3] == [0, 114, 178]).collect();
    let (top, bottom) = (blue[0] % width, blue[blue.len() - 1] % width);
    assert!(top > width * 9 / 10 && bottom < width / 10, "it runs from {bottom} up to {top}");
}

//! A figure as an SVG or PNG file.

use std::io::{Error, ErrorKind, Result};
use std::path::Path;
use std::sync::Once;

use plotters::prelude::{BitMapBackend, FontStyle, SVGBackend};

use super::Figure;
use super::draw::{FONT, Pen};

type Encoder = fn(&Figure) -> Result<Vec<u8>>;

/// Checks that a path ends in `.svg` or `.png`, so that a mistake shows before the work is done.
pub fn check_path(path: impl AsRef<Path>) -> Result<()> {
    encoder(path.as_ref()).map(drop)
}

impl Figure {
    /// Writes an SVG or a PNG, by the path's ending.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        static REGISTER: Once = Once::new();
        REGISTER.call_once(|| {
            let font =
                plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
            assert!(font.is_ok(), "the built-in font is valid");
        });
        let path = path.as_ref();
        crate::write_file(path, &encoder(path)?(self)?)
    }
}

fn encoder(path: &Path) -> Result<Encoder> {
    match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "svg" => Ok(svg),
        Some(ending) if ending == "png" => Ok(png),
        _ => {
            let message = format!("a plot's name must end in .svg or .png, not {}", path.display());
            Err(Error::new(ErrorKind::InvalidInput, message))
        }
    }
}

fn svg(figure: &Figure) -> Result<Vec<u8>> {
    // Plotters rounds to whole units, so draw large and let the view box shrink it.
    let (pen, mut text) = (Pen { scale: 4, in_segments: false }, String::new());
    let (large, shown) = (pen.size(figure), Pen { scale: 1, ..pen }.size(figure));
    pen.figure(figure, SVGBackend::with_string(&mut text, large)).map_err(Error::other)?;
    let size = |(width, height)| format!(r#"width="{width}" height="{height}""#);
    Ok(text.replacen(&size(large), &size(shown), 1).into_bytes())
}

fn png(figure: &Figure) -> Result<Vec<u8>> {
    // Plotters does not smooth thick lines, so draw large and average each four pixels.
    let pen = Pen { scale: 3, in_segments: true };
    let (width, height) = pen.size(figure);
    let stride = 3 * width as usize;
    let mut large = vec![0; stride * height as usize];
    pen.figure(figure, BitMapBackend::with_buffer(&mut large, (width, height)))
        .map_err(Error::other)?;
    let mut pixels = Vec::with_capacity(large.len() / 4);
    for rows in large.chunks_exact(2 * stride) {
        for left in (0..stride).step_by(6) {
            for i in left..left + 3 {
                let pair = |i: usize| u16::from(rows[i]) + u16::from(rows[i + 3]);
                pixels.push(((pair(i) + pair(i + stride)) / 4) as u8);
            }
        }
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width / 2, height / 2);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(file)
}

//! The commands, one to a file.

mod image;

#[derive(clap::Subcommand)]
pub enum Command {
    Image(image::Arguments),
}

impl Command {
    pub fn execute(self) -> anyhow::Result<()> {
        match self {
            Self::Image(arguments) => image::execute(arguments),
        }
    }
}

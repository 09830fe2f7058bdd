//! What the commands' pictures share.

use std::error::Error;
use std::path::Path;

use plotters::style::RGBColor;

use super::output::{Failure, Outcome};

pub type Drawn<T = ()> = Result<T, Box<dyn Error>>;

pub const FONT: &str = "sans-serif";
pub const TITLE_SIZE: u32 = 22;
pub const AXIS_NAME_SIZE: u32 = 17;
pub const LABEL_SIZE: u32 = 15;

/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
pub const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// Refuses a path whose ending names another kind of picture.
pub fn check_ending(path: Option<&Path>, flag: &str) -> Outcome {
    let ending = path.and_then(|path| path.extension()?.to_str()).unwrap_or("").to_uppercase();
    if ["PNG", "JPG", "JPEG", "PDF", "GIF", "EPS", "TIF", "TIFF", "WEBP", "BMP"].contains(&&*ending) {
        return Err(Failure::Usage(format!("{flag} writes SVG, not {ending}; end its path in .svg")));
    }
    Ok(())
}

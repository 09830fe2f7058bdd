//! What the XML of a workbook says beside the values: what is hidden, merged or still to be computed.

use std::io::{BufReader, Cursor};
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Place, damaged};
use crate::matrix::fault::Checked;

#[derive(Default)]
pub(super) struct Markup {
    /// Rising ranges of hidden rows, and of hidden columns. `None` if the format keeps them where they are not seen.
    pub hidden: Option<[Vec<Range<u32>>; 2]>,
    /// The first cell of each merged range.
    pub merged: Vec<Place>,
    /// The program that wrote the file does not vouch for the stored values of formulas.
    pub needs_recalculation: bool,
    /// The first cell of each formula that fills several.
    pub array_formulas: Vec<Place>,
}

impl Markup {
    pub fn of_xlsx(bytes: &[u8], sheet: &str) -> Checked<Self> {
        let mut package = Package::open(bytes)?;
        let is_book = |link: &Element| link.get("Type").is_some_and(|kind| kind.ends_with("/officeDocument"));
        let book = package.target("", is_book)?.unwrap_or_else(|| "xl/workbook.xml".to_owned());
        let (mut markup, mut id) = (Self::default(), None);
        package.scan(&book, |name, element| match name {
            "sheet" if element.get("name").as_deref() == Some(sheet) => id = element.get("id"),
            "calcPr" => {
                let is_never_computed = element.get("calcMode").as_deref() == Some("manual")
                    && element.flag("calcOnSave") == Some(false);
                markup.needs_recalculation =
                    is_never_computed || element.flag("fullCalcOnLoad") == Some(true);
            }
            _ => {}
        })?;
        let path = package
            .target(&book, |link| link.get("Id") == id)?
            .ok_or_else(|| damaged("a sheet is missing"))?;
        let (mut rows, mut cols, mut row) = (Vec::new(), Vec::new(), 0u32);
        package.scan(&path, |name, element| match name {
            "row" => {
                row = element.number("r").unwrap_or(row.saturating_add(1));
                rows.extend((element.flag("hidden") == Some(true)).then(|| row.saturating_sub(1)..row));
            }
            "col" if element.flag("hidden") == Some(true) => {
                cols.extend(
                    element
                        .number("min")
                        .zip(element.number("max"))
                        .map(|(min, max)| min.saturating_sub(1)..max),
                );
            }
            "mergeCell" => markup.merged.extend(element.start_of_range()),
            "f" if element.get("t").as_deref() == Some("array") => {
                markup.array_formulas.extend(element.start_of_range())
            }
            "sheetCalcPr" => markup.needs_recalculation |= element.flag("fullCalcOnLoad") == Some(true),
            _ => {}
        })?;
        Ok(Self { hidden: Some([rows, cols]), ..markup })
    }

    pub fn of_ods(bytes: &[u8], sheet: &str) -> Checked<Self> {
        let (mut hidden, mut merged) = ([Vec::new(), Vec::new()], Vec::new());
        // The rows, the columns, and the cells of this row so far.
        let (mut is_wanted, mut counts) = (false, [0u32; 3]);
        Package::open(bytes)?.scan("content.xml", |name, element| {
            let (axis, repeats) = match name {
                "table" => return is_wanted = element.get("name").as_deref() == Some(sheet),
                "table-row" if is_wanted => (0, "number-rows-repeated"),
                "table-column" if is_wanted => (1, "number-columns-repeated"),
                "table-cell" | "covered-table-cell" if is_wanted => (2, "number-columns-repeated"),
                _ => return,
            };
            let start = counts[axis];
            counts[axis] = start.saturating_add(element.number(repeats).unwrap_or(1));
            if let Some(ranges) = hidden.get_mut(axis) {
                ranges.extend(
                    element.get("visibility").filter(|how| how != "visible").map(|_| start..counts[axis]),
                );
                counts[2] = 0;
            } else if ["number-rows-spanned", "number-columns-spanned"]
                .iter()
                .any(|key| element.number(key) > Some(1))
            {
                merged.push((counts[0].saturating_sub(1), start));
            }
        })?;
        Ok(Self { hidden: Some(hidden), merged, ..Self::default() })
    }
}

/// The zip archive of XML parts that a workbook is.
struct Package<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl<'a> Package<'a> {
    fn open(bytes: &'a [u8]) -> Checked<Self> {
        ZipArchive::new(Cursor::new(bytes)).map(Self).map_err(damaged)
    }

    /// Visits the elements of a part, if there is one, with their names less any namespace.
    fn scan(&mut self, path: &str, mut visit: impl FnMut(&str, &Element)) -> Checked<()> {
        let is_part =
            |name: &[u8]| String::from_utf8_lossy(name).replace('\\', "/").eq_ignore_ascii_case(path);
        let Some(index) = self.0.file_names_raw().position(is_part) else { return Ok(()) };
        let mut reader =
            quick_xml::Reader::from_reader(BufReader::new(self.0.by_index(index).map_err(damaged)?));
        reader.config_mut().check_end_names = false;
        let mut buffer = Vec::new();
        loop {
            match reader.read_event_into(&mut buffer).map_err(damaged)? {
                Event::Start(tag) | Event::Empty(tag) => visit(tag.local_name().as_ref(), &Element(&tag)),
                Event::Eof => return Ok(()),
                _ => {}
            }
            buffer.clear();
        }
    }

    /// The path of the part that a relationship of the part `source` leads to.
    fn target(&mut self, source: &str, is_wanted: impl Fn(&Element) -> bool) -> Checked<Option<String>> {
        let (folder, file) = source.split_at(source.rfind('/').map_or(0, |slash| slash + 1));
        let mut target = None;
        self.scan(&format!("{folder}_rels/{file}.rels"), |name, link| {
            if name == "Relationship" && is_wanted(link) {
                target = link.get("Target");
            }
        })?;
        Ok(target.map(|path| path.strip_prefix('/').map_or_else(|| format!("{folder}{path}"), str::to_owned)))
    }
}

struct Element<'a>(&'a BytesStart<'a>);

impl Element<'_> {
    /// The attribute with this name in any namespace.
    fn get(&self, key: &str) -> Option<String> {
        let attribute =
            self.0.attributes().flatten().find(|attribute| attribute.key.local_name().as_ref() == key)?;
        Some(quick_xml::escape::unescape(&attribute.value).ok()?.into_owned())
    }

    fn number(&self, key: &str) -> Option<u32> {
        self.get(key)?.parse().ok()
    }

    fn flag(&self, key: &str) -> Option<bool> {
        self.get(key).map(|value| value == "1" || value == "true")
    }

    /// The first cell of a reference such as `B2:C3`. `None` for a single cell.
    fn start_of_range(&self) -> Option<Place> {
        let reference = self.get("ref")?;
        let (start, _) = reference.split_once(':').filter(|(start, end)| start != end)?;
        let (letters, digits) = start.split_at(start.find(|c: char| c.is_ascii_digit())?);
        // As digits in base 36, A is 10.
        let next = |col: u32, letter: char| col.checked_mul(26)?.checked_add(letter.to_digit(36)? - 9);
        let col = letters.chars().try_fold(0, next)?;
        digits.parse::<u32>().ok()?.checked_sub(1).zip(col.checked_sub(1))
    }
}

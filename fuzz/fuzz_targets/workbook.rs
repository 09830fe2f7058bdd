//! The rows of a sheet, inside a sound workbook: a changed archive would only fail its checksum.
#![no_main]

const BOOK_LINK: &str = r#"<Relationships><Relationship Id="r" Target="xl/workbook.xml"
    Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    /></Relationships>"#;
const SHEET_LINK: &str = r#"<Relationships><Relationship Id="r" Target="worksheets/s.xml"
    Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>"#;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let sheet = [b"<worksheet><sheetData>", data, b"</sheetData></worksheet>"].concat();
    let members: [(&str, &[u8]); 5] = [
        ("[Content_Types].xml", b"<Types/>"),
        ("_rels/.rels", BOOK_LINK.as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="s" r:id="r"/></sheets></workbook>"#),
        ("xl/_rels/workbook.xml.rels", SHEET_LINK.as_bytes()),
        ("xl/worksheets/s.xml", &sheet),
    ];
    permest_fuzz::check(&permest_fuzz::zip(members), None);
});

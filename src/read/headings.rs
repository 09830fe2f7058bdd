//! What the usual headings of columns say about them.

/// Of columns that hold words about a row.
const REMARKS: [&str; 4] = ["note", "comment", "remark", "description"];

/// Of further columns that graph tools write.
const ATTRIBUTES: [&str; 3] = ["label", "type", "id"];

/// What pandas and R put above the numbers of the rows.
const INDEXES: [&str; 3] = ["", "index", "unnamed: 0"];

/// Of weights. Unlike `weight` itself, each could also head something else.
const WEIGHTS: [&str; 12] = [
    "weight",
    "w",
    "wt",
    "value",
    "val",
    "score",
    "likelihood",
    "probability",
    "prob",
    "cost",
    "count",
    "strength",
];

/// Of the two vertex columns, as graph tools and their users write them.
const VERTEX_PAIRS: [(&str, &str); 10] = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("row", "col"),
    ("row", "column"),
    ("left", "right"),
    ("node1", "node2"),
    ("v1", "v2"),
    ("u", "v"),
    ("i", "j"),
];

/// What people match, and so head a column of vertices with.
const VERTEX_KINDS: &str = "agent applicant buyer candidate child course destination detection doctor donor driver \
    employee end giver head hospital id item job machine man measurement mentee mentor name node object origin \
    parent partner patient person player position project receiver recipient role room santa school seller sender \
    shift slot source start student tail target task teacher team track user vertex woman worker";

/// In any case, and in the singular or the plural.
fn is_among<'a>(cell: &str, headings: impl IntoIterator<Item = &'a str>) -> bool {
    let singular = cell.strip_suffix(['s', 'S']).filter(|stem| stem.len() > 1).unwrap_or(cell);
    headings.into_iter().any(|heading| singular.eq_ignore_ascii_case(heading))
}

pub(super) fn is_remarks(cell: &str) -> bool {
    is_among(cell, REMARKS)
}

/// Whether the column holds neither a vertex nor the weight, unless nothing else can.
pub(super) fn is_annotation(cell: &str) -> bool {
    is_remarks(cell) || is_among(cell, ATTRIBUTES)
}

pub(super) fn is_index(cell: &str) -> bool {
    is_among(cell, INDEXES)
}

pub(super) fn is_weight(cell: &str) -> bool {
    is_among(cell, ["weight"])
}

/// As `edge_weight` and `Weight (kg)` do.
pub(super) fn mentions_weight(cell: &str) -> bool {
    cell.split(|c: char| !c.is_alphabetic()).any(is_weight)
}

pub(super) fn may_be_weight(cell: &str) -> bool {
    is_among(cell, WEIGHTS) || mentions_weight(cell)
}

/// In either order.
pub(super) fn are_vertex_pair(a: &str, b: &str) -> bool {
    let is_pair =
        |a: &str, b: &str| VERTEX_PAIRS.iter().any(|&(row, col)| is_among(a, [row]) && is_among(b, [col]));
    is_pair(a, b) || is_pair(b, a)
}

/// As `giver`, `Worker ID` and `node_a` are.
pub(super) fn names_vertices(cell: &str) -> bool {
    is_among(stem(cell), VERTEX_KINDS.split(' '))
}

/// The letters with which a name starts.
pub(super) fn stem(name: &str) -> &str {
    name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default()
}

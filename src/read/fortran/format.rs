//! A Fortran format, such as `(16I5)` or `(1X,3(1P,E24.16))`, expanded into the fields of its lines.

/// A card has 80 columns. This leaves room for programs that put a whole section on one line.
const MAX_STEPS: usize = 1 << 20;

/// Formats in use nest two or three deep. The limit keeps the recursion shallow.
const MAX_DEPTH: usize = 16;

/// Where one number stands, and how it is read.
#[derive(Clone, Copy, Debug)]
pub(in crate::read) struct Field {
    pub(super) start: usize,
    /// 0 when the format has none, so that only spaces can part the fields.
    pub(super) width: usize,
    /// The end of this field or of an earlier one on its line, whichever is further right.
    pub(super) reach: usize,
    /// The `d` of `Ew.d`.
    pub(super) decimals: usize,
    /// The `k` of the last `kP`; 0 for an integer, which no scale factor touches.
    pub(super) scale: i16,
}

enum Item {
    Number { width: usize, decimals: Option<usize> },
    Scale(i16),
    Move(isize),
    Column(usize),
    NextLine,
    Group(Vec<(usize, Item)>),
}

/// The fields of each line. No line is without fields, and `repeated` is not empty.
pub(super) struct Expanded {
    pub first: Vec<Vec<Field>>,
    /// Once the format is used up, reading goes on from its last group, again and again.
    pub repeated: Vec<Vec<Field>>,
}

/// `format` is without its outer brackets.
pub(super) fn expand(format: &str) -> Option<Expanded> {
    let text = format.to_ascii_uppercase().replace(' ', "") + ")";
    let mut rest = text.as_str();
    let items = group(&mut rest, 0).filter(|_| rest.is_empty())?;
    let last_group = items.iter().rposition(|(_, item)| matches!(item, Item::Group(_))).unwrap_or(0);
    // The scale factor outlasts a pass.
    let mut cursor = Cursor::default();
    let (first, repeated) = (cursor.pass(&items)?, cursor.pass(&items[last_group..])?);
    (!repeated.is_empty()).then_some(Expanded { first, repeated })
}

/// The items up to the closing bracket, each with its repeat count.
fn group(rest: &mut &str, depth: usize) -> Option<Vec<(usize, Item)>> {
    let mut items = Vec::new();
    while !eat(rest, ")") {
        // Signs and blanks are read the same under each of these.
        if [",", ":", "SP", "SS", "S", "BN", "*"].iter().any(|idle| eat(rest, idle)) {
            continue;
        }
        let sign = if eat(rest, "-") { -1 } else { i16::from(eat(rest, "+")) };
        let count = digits(rest).map(|count| count as usize);
        items.push(if eat(rest, "P") {
            let size = i16::try_from(count?).ok()?;
            (1, Item::Scale(if sign < 0 { -size } else { size }))
        } else if sign != 0 || count == Some(0) || depth == MAX_DEPTH || items.len() == MAX_STEPS {
            return None;
        } else if eat(rest, "X") {
            (1, Item::Move(count.unwrap_or(1).try_into().ok()?))
        } else {
            (count.unwrap_or(1), item(rest, depth)?)
        });
    }
    Some(items)
}

fn item(rest: &mut &str, depth: usize) -> Option<Item> {
    Some(if eat(rest, "(") {
        Item::Group(group(rest, depth + 1)?)
    } else if eat(rest, "/") {
        Item::NextLine
    } else if eat(rest, "TR") {
        Item::Move(digits(rest)?.try_into().ok()?)
    } else if eat(rest, "TL") {
        Item::Move(-isize::try_from(digits(rest)?).ok()?)
    } else if eat(rest, "T") {
        Item::Column((digits(rest)? as usize).checked_sub(1)?)
    } else {
        let letter = ["ES", "EN", "E", "D", "F", "G", "I"].into_iter().find(|letter| eat(rest, letter))?;
        let width = digits(rest).unwrap_or(0) as usize;
        let decimals = if eat(rest, ".") { digits(rest)? as usize } else { 0 };
        // The width of the exponent, as in E25.16E3, matters only for writing.
        if eat(rest, "E") {
            digits(rest)?;
        }
        Item::Number { width, decimals: (letter != "I").then_some(decimals) }
    })
}

fn eat(rest: &mut &str, prefix: &str) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

/// Leaves a number that is too large where it is, so that the format is refused.
fn digits(rest: &mut &str) -> Option<u32> {
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    digits.parse().ok().inspect(|_| *rest = after)
}

#[derive(Default)]
struct Cursor {
    lines: Vec<Vec<Field>>,
    fields: Vec<Field>,
    column: usize,
    scale: i16,
    steps: usize,
}

impl Cursor {
    fn pass(&mut self, items: &[(usize, Item)]) -> Option<Vec<Vec<Field>>> {
        self.steps = 0;
        self.walk(items)?;
        self.end_line();
        Some(std::mem::take(&mut self.lines))
    }

    fn walk(&mut self, items: &[(usize, Item)]) -> Option<()> {
        for item in items.iter().flat_map(|(count, item)| std::iter::repeat_n(item, *count)) {
            self.steps += 1;
            match *item {
                _ if self.steps > MAX_STEPS => return None,
                Item::Number { width, decimals } => {
                    let (decimals, scale) = decimals.map_or((0, 0), |decimals| (decimals, self.scale));
                    let start = self.column;
                    self.column = start.checked_add(width)?;
                    let reach = self.fields.last().map_or(0, |last| last.reach).max(self.column);
                    self.fields.push(Field { start, width, reach, decimals, scale });
                }
                Item::Scale(scale) => self.scale = scale,
                Item::Move(by) => self.column = self.column.saturating_add_signed(by),
                Item::Column(column) => self.column = column,
                Item::NextLine => self.end_line(),
                Item::Group(ref items) => self.walk(items)?,
            }
        }
        Some(())
    }

    fn end_line(&mut self) {
        self.column = 0;
        if !self.fields.is_empty() {
            self.lines.push(std::mem::take(&mut self.fields));
        }
    }
}

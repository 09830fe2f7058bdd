//! The matrix in a tar or zip archive.
//!
//! The SuiteSparse Matrix Collection packs `name/name.mtx` with right-hand sides, coordinates and
//! the like, such as `name/name_b.mtx`, in no fixed order.

use std::io::{self, Read};

use super::stream::Limited;
use super::zipped::{self, Archive};
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{harmless, quoted};

const EXTENSIONS: [&str; 12] =
    ["mtx", "mm", "rb", "hb", "rua", "rsa", "pua", "psa", "csv", "tsv", "npy", "npz"];

/// How strongly its name says that a member is the matrix.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Claim {
    Notice,
    AnyFile,
    MatrixExtension,
    NamedAfterFolder,
}

struct Candidate {
    name: String,
    claim: Claim,
    /// A stream cannot go back, so a member is read before it is known whether a better one follows.
    outcome: Checked<Matrix>,
    rival: Option<String>,
}

type ReadMember<'a> = &'a dyn Fn(&mut dyn Read) -> Checked<Matrix>;

pub(super) fn read_tar(input: &mut dyn Read, read_member: ReadMember) -> Checked<Matrix> {
    let mut best = None;
    for member in tar::Archive::new(input).entries()? {
        let mut member = member?;
        if member.header().entry_type().is_file() {
            let name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
            offer(&mut best, name, || read_member(&mut member));
        }
    }
    settle(best)
}

pub(super) fn read_zip(mut archive: Archive, read_member: ReadMember) -> Checked<Matrix> {
    let mut best = None;
    for (index, name) in zipped::names(&archive).into_iter().enumerate() {
        offer(&mut best, name, || {
            let mut member = Limited::new(archive.by_index(index).map_err(zipped::damaged)?);
            let matrix = read_member(&mut member)?;
            // The checksum is checked at the end.
            io::copy(&mut member, &mut io::sink())?;
            Ok(matrix)
        });
    }
    settle(best)
}

fn offer(best: &mut Option<Candidate>, name: String, read: impl FnOnce() -> Checked<Matrix>) {
    let Some(claim) = claim(&name) else { return };
    match best {
        Some(best) if claim < best.claim => {}
        Some(best) if claim == best.claim => best.rival = Some(name),
        _ => *best = Some(Candidate { name, claim, outcome: read(), rival: None }),
    }
}

fn settle(best: Option<Candidate>) -> Checked<Matrix> {
    let Candidate { name, outcome, rival, .. } =
        best.ok_or_else(|| Fault::new("the archive holds no file"))?;
    if let Some(rival) = rival {
        return Err(Fault::new(format!(
            "the archive holds both {} and {}; unpack it and name the one to read",
            quoted(&name),
            quoted(&rival)
        )));
    }
    let mut matrix = outcome.map_err(|fault| fault.within(harmless(&name)))?;
    matrix.add_note(format!("read {} from the archive", quoted(&name)));
    Ok(matrix)
}

/// `None` for a folder or a hidden file, such as the `._name` that macOS adds beside each one.
fn claim(path: &str) -> Option<Claim> {
    let mut parts = path.rsplit('/');
    let file = parts.next().filter(|file| !file.is_empty() && !file.starts_with('.'))?;
    Some(match file.strip_suffix(".gz").unwrap_or(file).rsplit_once('.') {
        Some((stem, extension)) if EXTENSIONS.contains(&extension.to_ascii_lowercase().as_str()) => {
            if parts.next() == Some(stem) { Claim::NamedAfterFolder } else { Claim::MatrixExtension }
        }
        _ if ["README", "LICEN"].iter().any(|start| file.to_ascii_uppercase().starts_with(start)) => {
            Claim::Notice
        }
        _ => Claim::AnyFile,
    })
}

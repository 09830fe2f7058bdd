//! What the tests of the command line share.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;

/// A scratch folder in which `permest` runs.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `m.mtx` made by these arguments of `generate`.
    pub fn with(family: &str) -> Self {
        let folder = Self::new();
        folder.text(&format!("generate {family} -o m.mtx"));
        folder
    }

    /// With boards that are not planar side by side in `m.mtx`, and the log10 of their permanent.
    pub fn with_boards(widths: &[usize]) -> (Self, f64) {
        let (mut entries, mut order, mut log10) = (Vec::new(), 0, 0.0);
        for width in widths {
            let folder = Self::with(&format!("grid --width {width} --nonplanar"));
            let file = folder.read("m.mtx");
            let positions = file
                .lines()
                .filter(|line| !line.starts_with('%'))
                .skip(1)
                .map(|line| line.split_once(' ').unwrap());
            let index = |text: &str| order + text.parse::<usize>().unwrap() - 1;
            entries.extend(positions.map(|(row, col)| (index(row), index(col), 1.0)));
            (order, log10) = (order + width * width / 2 + 3, log10 + folder.truth());
        }
        let folder = Self::new();
        folder.write_matrix(order, entries);
        (folder, log10)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Copies a file in as `name`.
    pub fn fetch(&self, from: &Path, name: &str) {
        self.write(name, std::fs::read(from).unwrap());
    }

    /// The log10 in the header of `m.mtx`.
    pub fn truth(&self) -> f64 {
        self.read("m.mtx").lines().find_map(|line| line.strip_prefix("% log10: ")).unwrap().parse().unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_permest"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env_clear();
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Running {
        Running(Some(self.command(arguments).spawn().unwrap()))
    }

    #[track_caller]
    pub fn text(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    /// Asserts an exit status and a message, with nothing on standard output.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, status: i32, part: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(part),
            "{arguments}: {:?} {message}",
            output.status
        );
        assert!(output.stdout.is_empty());
    }

    /// What a run file holds; `None` while there is none.
    pub fn run(&self, name: &str) -> Option<Value> {
        let text = std::fs::read_to_string(self.path(name)).ok()?;
        Some(serde_json::from_str::<Value>(&text).expect("a run file is never half written")["run"].take())
    }

    pub fn rounds(&self, name: &str) -> Option<u64> {
        self.run(name).and_then(|run| run["cut_short"][0].as_u64().or(run["whole_rounds"].as_u64()))
    }

    /// Changes what a run file holds, and gives it the checksum of that.
    pub fn alter(&self, name: &str, change: impl FnOnce(&mut Value)) {
        let mut file: Value = serde_json::from_str(&self.read(name)).unwrap();
        change(&mut file["run"]);
        file["checksum"] =
            format!("{:016x}", xxhash_rust::xxh3::xxh3_64(file["run"].to_string().as_bytes())).into();
        self.write(name, file.to_string());
    }

    /// Writes the positive entries of a square matrix as `m.mtx`.
    pub fn write_matrix(&self, order: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) {
        let line = |(row, col, value): (usize, usize, f64)| format!("{} {} {value:e}\n", row + 1, col + 1);
        let lines: Vec<String> = entries.into_iter().filter(|entry| entry.2 > 0.0).map(line).collect();
        let header =
            format!("%%MatrixMarket matrix coordinate real general\n{order} {order} {}\n", lines.len());
        self.write("m.mtx", header + &lines.concat());
    }
}

/// A process that is killed if its test ends first.
pub struct Running(Option<Child>);

impl Running {
    pub fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    /// Sends a signal by name, and waits for the end.
    pub fn end(mut self, signal: &str) -> Output {
        let kill = format!("kill -s {signal} {}", self.child().id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            child.kill().and_then(|()| child.wait()).unwrap();
        }
    }
}

/// Polls until something holds. The limit only turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let held = (0..24_000).any(|_| {
        std::thread::sleep(Duration::from_millis(5));
        holds()
    });
    assert!(held, "waited in vain");
}

/// A report without the fields that depend on the clock or the machine.
pub fn bits(mut report: Value) -> Value {
    report.as_object_mut().unwrap().retain(|field, _| {
        !["seconds", "setup_seconds", "seconds_needed", "threads"].contains(&field.as_str())
    });
    report
}

pub fn number(report: &Value, field: &str) -> f64 {
    report[field].as_f64().unwrap_or_else(|| panic!("no {field} in {report}"))
}

/// Asserts a reliable estimate within four combined standard errors of a reference.
#[track_caller]
pub fn assert_matches(report: &Value, log10: f64, rse: f64) {
    let errors =
        (number(report, "log10") - log10) * std::f64::consts::LN_10 / number(report, "rse").hypot(rse);
    assert!(
        report["verdict"] == "reliable" && errors.abs() < 4.0,
        "{errors:.1} standard errors off: {report}"
    );
}

/// The outside data that the ignored tests use.
pub fn shared(path: &str) -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    std::env::var_os("PERMEST_SHARED").map_or_else(beside, PathBuf::from).join("data").join(path)
}

pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(path)
}

/// The default options with a seed, and then changed.
pub fn options(change: impl FnOnce(&mut permest::Options)) -> permest::Options {
    let mut options = permest::Options::default();
    options.seed = Some(1);
    change(&mut options);
    options
}

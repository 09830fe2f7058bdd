//! The launcher scripts, and the limits and file systems of clusters. The stand-ins are in
//! fixtures/cluster.

#![cfg(target_os = "linux")]

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Output, Stdio};

use crate::support::{Folder, assert_matches, wait_until};
use serde_json::Value;

const PERMEST: &str = env!("CARGO_BIN_EXE_permest");
const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts");
const STAND_INS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/cluster");

const BOARD: &str = "grid --width 8";
const FLAGS: &str = "--method local_threshold --seed 1";
const SLURM: &str = "bash \"$SCRIPTS/slurm.sbatch\" m.mtx runs";
const MPI: &str = "bash \"$SCRIPTS/mpirun.sh\" 2 m.mtx runs";

/// A line of shell in the folder, on a stand-in cluster of two small servers with an old bash.
fn shell(folder: &Folder, line: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", line]).current_dir(folder.path("")).env_clear();
    command.env("PATH", format!("{STAND_INS}:{}", std::env::var("PATH").unwrap()));
    command.env("BASH_ENV", format!("{STAND_INS}/old-bash.sh"));
    command.envs([("PERMEST", PERMEST), ("SCRIPTS", SCRIPTS), ("SERVERS", "2 2"), ("BANNER", "HYDRA")]);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn run(folder: &Folder, line: &str) -> Output {
    shell(folder, line).output().unwrap()
}

fn messages(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
fn report(output: &Output) -> Value {
    assert!(output.status.success(), "{}: {}", output.status, messages(output));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_refused(output: &Output, cause: &str) {
    assert!(output.status.code() == Some(1) && messages(output).contains(cause), "{output:?}");
    assert!(output.stdout.is_empty());
}

/// A long Slurm job. Each of `ranks` gets the warning of the time limit once it has a run file.
fn slurm_job_until_signalled(folder: &Folder, ranks: &[u8]) -> Output {
    let job =
        shell(folder, &format!("{SLURM} {FLAGS} --samples 1e12 --seconds 300 -j 1 --json")).spawn().unwrap();
    for rank in ranks {
        let pid = format!("task-{rank}.pid");
        wait_until(|| folder.path(&format!("runs/shard-{rank}.run")).exists() && folder.path(&pid).exists());
        assert!(run(folder, &format!("kill -s TERM $(cat {pid})")).status.success());
    }
    job.wait_with_output().unwrap()
}

/// A program that runs a line of shell before each `estimate`, and then becomes permest.
fn wrap_permest(folder: &Folder, line: &str) -> &'static str {
    folder.write("wrapper", format!("#!/bin/sh\n[ $1 != estimate ] || {line}\nexec '{PERMEST}' \"$@\"\n"));
    std::fs::set_permissions(folder.path("wrapper"), PermissionsExt::from_mode(0o755)).unwrap();
    "./wrapper"
}

#[test]
fn slurm_tasks_that_are_told_to_save_are_still_merged() {
    let folder = Folder::with(BOARD);
    let merged = report(&slurm_job_until_signalled(&folder, &[0, 1]));
    assert_eq!(merged, folder.json("merge runs/shard-0.run runs/shard-1.run"));
}

#[test]
fn a_task_that_ends_just_as_its_shell_is_signalled_keeps_its_status() {
    let folder = Folder::with(BOARD);
    let line = format!("\"{PERMEST}\" \"$@\" && kill -s TERM $PPID $PPID $$");
    let wrapper = wrap_permest(&folder, &format!("{{ {line}; }}"));
    let job = format!("SERVERS='1 1 1 1 1 1 1 1' PERMEST={wrapper} {SLURM} {FLAGS} --samples 10 --json");
    assert_eq!(report(&run(&folder, &job))["samples"], 80);
}

#[test]
fn an_orderly_end_does_not_hide_a_failed_slurm_task() {
    let folder = Folder::with(BOARD);
    std::fs::create_dir(folder.path("runs")).unwrap();
    // Task 1 refuses to go on from this, and a merge would accept it.
    folder.text("estimate m.mtx --method local_threshold --seed 2 --samples 50 --shard 1 --checkpoint runs/shard-1.run");
    assert_refused(&slurm_job_until_signalled(&folder, &[0]), "srun failed with status 1;");
}

#[test]
fn no_script_prints_the_answer_for_another_matrix() {
    for script in [SLURM, MPI] {
        let folder = Folder::with(BOARD);
        folder.write("other.txt", "1 2\n3 4\n");
        std::fs::create_dir(folder.path("runs")).unwrap();
        folder.text("estimate other.txt --checkpoint runs/shard-0.run");
        // A task that is signalled while it reads the matrix never gets to look at its run file.
        let wrapper = wrap_permest(&folder, "kill -s TERM $$");
        let output = run(&folder, &format!("PERMEST={wrapper} {script}"));
        assert_refused(&output, "runs/shard-0.run is a run of another matrix (2×2");
    }
}

#[test]
fn merge_reads_the_matrix_as_estimate_did() {
    let folder = Folder::new();
    folder.write("m.txt", "1 2\n3 4\n");
    folder.text("estimate m.txt --values pattern --checkpoint a.run");
    assert_eq!(folder.json("merge a.run --matrix m.txt --seconds 5 --values pattern -j 1")["integer"], "2");
    assert!(folder.text("merge --json a.run --matrix m.txt --values pattern").starts_with('{'));
    folder.refuses("merge a.run --matrix m.txt", 1, "a.run is a run of another matrix");
    folder.refuses(
        "merge a.run --matrix m.txt --values pattern --unmatched last-column",
        1,
        "another matrix",
    );
    folder.refuses("merge a.run --matrix missing.txt", 1, "missing.txt");
    folder.refuses("merge a.run --matrix m.txt b.run", 2, "b.run");
}

#[test]
fn both_scripts_print_a_text_report_under_an_old_bash() {
    for script in [SLURM, MPI] {
        let output = run(&Folder::with(BOARD), script);
        assert!(String::from_utf8_lossy(&output.stdout).contains("12988816"), "{output:?}");
    }
    let fault = run(&Folder::new(), r#"bash -uc 'style=(); echo "${style[@]}"'"#);
    assert_refused(&fault, "unbound variable");
}

#[test]
fn each_slurm_task_gets_all_of_its_own_server_unless_a_count_was_asked_for() {
    for (settings, expected) in [
        ("SERVERS='60 40' SLURM_CPUS_ON_NODE=60", ["60\n", "40\n"]),
        ("SERVERS='40 60' SLURM_CPUS_ON_NODE=40", ["40\n", "60\n"]),
        ("SERVERS='40 60' SLURM_CPUS_ON_NODE=40 SLURM_CPUS_PER_TASK=8", ["8\n", "8\n"]),
    ] {
        let folder = Folder::with(BOARD);
        report(&run(&folder, &format!("{settings} {SLURM} --json")));
        assert_eq!(["task-0.cpus", "task-1.cpus"].map(|name| folder.read(name)), expected);
    }
}

#[test]
fn slurm_tasks_that_share_a_server_divide_its_cpus() {
    for (flag, expected) in [("", [3, 3, 2, 2]), ("-j1", [1; 4]), ("--threads=1", [1; 4])] {
        let folder = Folder::with(BOARD);
        let settings = "SERVERS='6 4' SLURM_CPUS_ON_NODE=6 SLURM_NTASKS_PER_NODE=2";
        report(&run(&folder, &format!("{settings} {SLURM} {FLAGS} --samples 50 --json {flag}")));
        let task = |rank| serde_json::from_str::<Value>(&folder.read(&format!("task-{rank}.out"))).unwrap();
        assert_eq!([0, 1, 2, 3].map(|rank| task(rank)["threads"].clone()), expected);
    }
}

#[test]
fn a_rank_that_a_script_inherits_does_not_reach_its_tasks() {
    for script in [SLURM, MPI] {
        let line = format!("PMI_RANK=0 OMPI_COMM_WORLD_RANK=0 {script} {FLAGS} --samples 50 --json");
        assert_eq!(report(&run(&Folder::with(BOARD), &line))["samples"], 100);
    }
}

#[test]
fn the_innermost_launcher_names_the_shard() {
    let folder = Folder::with(BOARD);
    // The inner shell is the task that Slurm started, and `start` is how that starts permest.
    let shard = |inherited: &str, start: &str| {
        let estimate = format!("\"$PERMEST\" estimate m.mtx {FLAGS} --samples 1 --json");
        let task = format!("export SLURM_TASK_PID=$$; {start} {estimate}; exit");
        report(&run(&folder, &format!("{inherited} SLURM_PROCID=3 sh -c '{task}'")))["shard"].clone()
    };
    assert_eq!(shard("PMI_RANK=0", "exec"), 3);
    assert_eq!(shard("PMI_RANK=0 OMPI_COMM_WORLD_RANK=0", ""), 3);
    assert_eq!(shard("", "PMI_RANK=5"), 5);
    assert_eq!(shard("OMPI_COMM_WORLD_RANK=0", "PMI_RANK=5"), 5);
    assert_eq!(shard("PMI_RANK=5 PMI_SIZE=6", "PMI_RANK=5 PMI_SIZE=8"), 5);
}

#[test]
fn mpirun_flags_add_to_the_placement_and_replace_only_what_they_name() {
    let (open_mpi, mpich) = ("mpirun (Open MPI) 4.1.4", "HYDRA build details:");
    for (banner, flags, expected) in [
        (open_mpi, "", "-n 2 --bind-to none --map-by node"),
        (open_mpi, "--hostfile h", "-n 2 --bind-to none --map-by node --hostfile h"),
        (open_mpi, "--bind-to socket", "-n 2 --map-by node --bind-to socket"),
        (open_mpi, "-N 2", "-n 2 --bind-to none -N 2"),
        (open_mpi, "--map-by node:PE=4", "-n 2 --map-by node:PE=4"),
        (mpich, "-f h", "-n 2 -ppn 1 -f h"),
        (mpich, "-ppn 2", "-n 2 -ppn 2"),
        ("another", "", "-n 2"),
    ] {
        let folder = Folder::with(BOARD);
        let output = run(&folder, &format!("BANNER='{banner}' MPIRUN_FLAGS='{flags}' {MPI} --json"));
        assert_eq!(report(&output)["integer"], "12988816");
        assert_eq!(folder.read("mpirun.flags").trim_end(), expected);
        assert_eq!(messages(&output).contains("neither Open MPI nor MPICH"), banner == "another");
    }
}

/// Two ranks under a real launcher. Returns what `probe` printed in each.
fn under_real_mpi(mpirun: &str, flags: &str, probe: &str) -> String {
    let folder = Folder::with(BOARD);
    let wrapper = wrap_permest(&folder, &format!("{probe} >>probed"));
    let mut job = shell(&folder, &format!("{MPI} {FLAGS} --samples 2000 --json"));
    job.envs([("MPIRUN", mpirun), ("MPIRUN_FLAGS", flags), ("PERMEST", wrapper)]);
    job.env("HOME", folder.path(""));
    let merged = report(&job.output().unwrap());
    assert!(merged["samples"] == 4000 && merged["warnings"] == Value::Array(Vec::new()), "{merged}");
    assert_matches(&merged, folder.truth(), 0.0);
    folder.read("probed")
}

#[test]
#[ignore = "needs Debian's openmpi-bin"]
fn open_mpi_leaves_ranks_unbound_when_hosts_are_named() {
    let flags = "--host localhost:2 --allow-run-as-root --mca oob_tcp_if_include lo";
    let unbound = String::from_utf8(run(&Folder::new(), "nproc").stdout).unwrap();
    assert_eq!(under_real_mpi("mpirun.openmpi", flags, "nproc"), unbound.repeat(2));
}

#[test]
#[ignore = "needs Debian's mpich"]
fn mpich_puts_one_rank_on_each_server() {
    // Two names for this machine, each with room for both ranks.
    let flags = "-launcher fork -localhost 127.0.0.1 -hosts 127.0.0.1:4,127.0.0.2:4";
    assert_eq!(under_real_mpi("mpirun.mpich", flags, "echo $MPI_LOCALNRANKS"), "1\n1\n");
}

#[test]
fn a_rank_that_is_bound_to_one_cpu_of_several_says_so() {
    let (folder, cpus) = (Folder::with(BOARD), core_affinity::get_core_ids().unwrap());
    let bound = format!("taskset -c {} \"$PERMEST\" estimate m.mtx", cpus[0].id);
    let warning = messages(&run(&folder, &format!("OMPI_COMM_WORLD_RANK=0 {bound}")));
    assert!(cpus.len() == 1 || warning.contains("confined this process to 1 of"), "{warning}");
    assert_eq!(messages(&run(&folder, &bound)), "");
}

#[test]
#[ignore = "needs two CPUs and a mount namespace"]
fn a_cpu_quota_on_a_parent_cgroup_limits_the_workers() {
    let folder = Folder::with(BOARD);
    std::fs::create_dir_all(folder.path("tree/job/step")).unwrap();
    folder.write("membership", "0::/job/step\n");
    folder.write("tree/job/step/cgroup.controllers", "cpu\n");
    folder.write("tree/job/step/cpu.max", "max 100000\n");
    let mounts = "mount --bind tree /sys/fs/cgroup && mount --bind membership /proc/$$/cgroup";
    let line = format!(
        "unshare --map-root-user --mount sh -c '{mounts} && exec \"$PERMEST\" estimate m.mtx --json'"
    );
    for cpus in [1, 2] {
        folder.write("tree/job/cpu.max", format!("{cpus}00000 100000\n"));
        assert_eq!(report(&run(&folder, &line))["threads"], cpus);
    }
}

#[test]
fn a_limit_on_data_ends_in_a_refusal() {
    let folder = Folder::with("grid --width 44 --nonplanar");
    for (kilobytes, flags) in [(16_000, "-j 2"), (40_000, "-j 1 --memory 12G"), (150_000, "-j 60")] {
        let line = format!("ulimit -d {kilobytes}; \"$PERMEST\" exact m.mtx {flags}");
        assert_refused(&run(&folder, &line), "out of reach");
    }
}

#[test]
fn a_run_file_works_without_folder_syncs_or_locks_on_appended_files() {
    let folder = Folder::with(BOARD);
    assert!(run(&folder, &format!("cc -shared -fPIC -o fs.so '{STAND_INS}/file-system.c'")).status.success());
    let line =
        format!("LD_PRELOAD=./fs.so \"$PERMEST\" estimate m.mtx {FLAGS} --samples 50 --checkpoint a.run");
    let output = run(&folder, &line);
    let said = messages(&output);
    assert!(output.status.success() && !said.contains("cannot"), "{said}");
    assert!(said.contains("folder sync refused") && said.contains("lock allowed"), "{said}");
    assert_eq!(folder.json("merge a.run")["samples"], 50);
}

#[test]
fn a_stale_lock_is_cleared_as_its_message_says() {
    let folder = Folder::with(BOARD);
    let stale = std::fs::File::create(folder.path(".a.run.lock")).unwrap();
    stale.lock().unwrap();
    let advice =
        format!("the lock is stale: remove {}", folder.path(".a.run.lock").canonicalize().unwrap().display());
    folder.refuses("estimate m.mtx --checkpoint a.run", 1, &advice);
    std::fs::remove_file(folder.path(".a.run.lock")).unwrap();
    assert_eq!(folder.json("estimate m.mtx --checkpoint a.run")["integer"], "12988816");
}

#[test]
fn generate_replaces_a_matrix_but_not_a_run_file() {
    let folder = Folder::with(BOARD);
    folder.text("estimate m.mtx --checkpoint a.run");
    let saved = folder.read("a.run");
    folder.refuses("generate band -n 5 -o a.run", 2, "would overwrite a.run");
    assert_eq!(folder.read("a.run"), saved);
    folder.text("generate band -n 5 -o m.mtx");
    assert!(folder.read("m.mtx").contains("generate band"));
}

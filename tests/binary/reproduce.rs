use std::fs;
use std::path::Path;

use tokio::process::Command;

use crate::support::*;

fn in_folder(folder: &Path, line: &str) -> Command {
    let mut command = cairn(&line.split(' ').collect::<Vec<_>>());
    command.current_dir(folder);
    command
}

#[tokio::test]
async fn saved_scenarios_run_and_a_changed_one_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    let save = || in_folder(here, "reproduce CoPlacement --save-scenarios new/folder");
    let listed = output(save()).await;
    assert!(listed.lines().any(|path| path == "new/folder/zipf.toml"), "{listed}");
    assert_eq!(output(save()).await, listed);

    let line = "sim new/folder/zipf.toml --topology line:3 --origin n0 --requests 50 --seeds 1";
    assert!(output(in_folder(here, line)).await.contains("coplacement:solver=greedy"));

    fs::write(here.join("new/folder/zipf.toml"), "seeds = 2").unwrap();
    fails(save(), &["zipf.toml", "differs"]).await;
    assert_eq!(fs::read_to_string(here.join("new/folder/zipf.toml")).unwrap(), "seeds = 2");
}

#[tokio::test]
async fn bad_input_is_refused_before_any_run() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("short.csv"), "name\n/a\n/b\n/a\n").unwrap();
    for (flags, phrases) in [
        ("lce", &["coplacement"][..]),
        ("coplacement --trace absent.csv", &["absent.csv"]),
        ("coplacement --trace short.csv", &["400", "not 2;"]),
        ("coplacement --columns name=1", &["--trace"]),
        ("coplacement --report absent/page.html", &["absent/page.html"]),
    ] {
        fails(in_folder(folder.path(), &format!("reproduce {flags}")), phrases).await;
    }
}

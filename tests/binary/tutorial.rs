use std::path::Path;
use std::process::Stdio;

use tokio::process::Command;

use crate::support::*;

#[tokio::test]
async fn the_tutorials_commands_run() {
    let blocks = include_str!("../../docs/tutorial.md").split("```sh\n").skip(1);
    let commands: String = blocks.map(|block| block.split("```").next().unwrap()).collect();
    let folder = tempfile::tempdir().unwrap();
    let path =
        format!("{}:{}", text(Path::new(CAIRN).parent().unwrap()), std::env::var("PATH").unwrap());
    let script = format!("trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{commands}");
    let mut shell = Command::new("bash");
    shell.args(["-ec", &script]).env("PATH", path).current_dir(&folder).stdin(Stdio::null());
    let printed = output(shell).await;

    let figures = |strategy| {
        let row = printed.lines().find(|row| row.starts_with(strategy)).unwrap();
        row.split_whitespace().skip(1).collect::<Vec<_>>()
    };
    assert_eq!(figures("./mine.lua"), figures("lce"));
    assert!(printed.contains("stored, from") && printed.contains("\"taken\""), "{printed}");
    let live: Vec<_> = printed.lines().last().unwrap().split_whitespace().collect();
    assert!(live[1] == "./mine.lua:requests=1" && live[2] != "0", "{live:?}");
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("report.html").contains("./mine.lua:requests=5"));
    assert_eq!(read("second.lua"), read("mine.lua"));
}

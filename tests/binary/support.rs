use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use cairn_lab::{Network, Router};
use cairn_tlv::{DataBuilder, Interest, InterestBuilder, NameBuf};
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

pub const CAIRN: &str = env!("CARGO_BIN_EXE_cairn");
const PATIENCE: Duration = Duration::from_secs(120);

pub fn name(text: &str) -> NameBuf {
    text.parse().unwrap()
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// One forwarder for each list of arguments, with no routes.
pub async fn network(routers: &[&[&str]]) -> Network {
    let mut network = Network::new(Path::new(CAIRN)).unwrap();
    for arguments in routers {
        network.start(arguments).await.unwrap();
    }
    network
}

pub fn cairn(arguments: &[&str]) -> Command {
    let mut command = Command::new(CAIRN);
    command
        .args(arguments)
        .env_remove("NDN_CLIENT_TRANSPORT")
        .stdin(Stdio::null())
        .kill_on_drop(true);
    command
}

pub fn on(router: &Router, arguments: &[&str]) -> Command {
    let mut command = cairn(arguments);
    command.arg("--socket").arg(&router.socket);
    command
}

pub async fn in_time<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.expect("it should have ended by now")
}

/// The standard output of a command that must succeed.
pub async fn output(mut command: Command) -> String {
    let output = in_time(command.output()).await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub async fn json(mut command: Command) -> Value {
    command.arg("--json");
    serde_json::from_str(&output(command).await).unwrap()
}

/// Checks that a command fails with one line that holds all of `phrases`.
pub async fn fails(mut command: Command, phrases: &[&str]) {
    let output = in_time(command.output()).await.unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{:?}: {message}", output.status);
    assert!(message.starts_with("error: ") && message.lines().count() == 1, "{message}");
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{phrases:?} in {message}");
}

/// Starts a server, and returns once it has printed its first line.
pub async fn serving(mut command: Command) -> Child {
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines();
    assert!(in_time(lines.next_line()).await.unwrap().is_some());
    child
}

pub async fn signal(process: u32, signal: &str) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("kill -{signal} {process}")]);
    output(shell).await;
}

pub async fn eventually(mut holds: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds().await {
        assert!(Instant::now() < deadline, "the condition never came to hold");
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

pub fn interest(text: &str) -> Vec<u8> {
    InterestBuilder::new(name(text).as_name(), rand::random()).build()
}

/// Answers everything under `prefix` with this many bytes.
pub async fn produce(router: &Router, prefix: &str, size: usize) {
    let mut producer = router.connect().await.unwrap();
    producer.register(&name(prefix)).await.unwrap();
    tokio::spawn(async move {
        let answer = |interest: &Interest, out: &mut Vec<u8>| {
            DataBuilder::new(interest.name, &[1; 8000][..size]).put(out);
            Ok(())
        };
        drop(producer.serve(answer).await);
    });
}

pub async fn dropped(router: &mut Router, reason: &str) -> u64 {
    router.status().await.unwrap().drops[reason]
}

/// Returns the reason if the new configuration was refused.
pub async fn reload(router: &mut Router, path: &Path, config: &str) -> Option<String> {
    std::fs::write(path, config).unwrap();
    let reloads = async |router: &mut Router| router.status().await.unwrap().host.reloads;
    let before = reloads(router).await;
    signal(router.process_id(), "HUP").await;
    eventually(async || {
        let now = reloads(router).await;
        now.applied + now.refused > before.applied + before.refused
    })
    .await;
    reloads(router).await.error
}

/// Adds a forwarder that has a configuration file, and returns the file's path.
pub async fn start_configured(network: &mut Network, config: &str) -> std::path::PathBuf {
    let path = network.folder().join(format!("{}.toml", network.routers.len()));
    std::fs::write(&path, config).unwrap();
    network.start(&["--config", text(&path)]).await.unwrap();
    path
}

/// `VmRSS`, or `VmHWM` for the most that it has been.
pub fn memory(router: &Router, field: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", router.process_id())).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    1024 * line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap()
}

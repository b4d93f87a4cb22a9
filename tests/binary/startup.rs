use std::fs;

use crate::support::*;

const CONFIG: &str = "# Größe\n[cache]\nsize = \"2MiB\"\nstrategy = \"lcd\"\neviction = \"fifo\"\n\n\
    [[prefix]]\nname = \"/live\"\nstrategy = \"none\"\n\n\
    [[face]]\nuri = \"udp://127.0.0.1:9\"\nmtu = 1200\nsignals = false\n\n\
    [[route]]\nprefix = \"/a\"\nuri = \"udp://127.0.0.1:9\"\ncost = 7\n\n[limits]\npit = 99\n";

#[tokio::test]
async fn the_file_applies_and_flags_override_it() {
    let mut network = network(&[]).await;
    let path = network.folder().join("cairn.toml");
    fs::write(&path, CONFIG).unwrap();
    network.start(&["--config", text(&path), "--strategy", "prob:p=0.1"]).await.unwrap();
    let router = &network.routers[0];
    let status = json(on(router, &["status"])).await;
    assert_eq!(
        (&status["cache"]["max_bytes"], &status["limits"]["pit"]),
        (&(2 << 20).into(), &99.into())
    );
    assert_eq!(status["cache"]["eviction"], "fifo");
    assert_eq!(
        [0, 1].map(|n| &status["cache"]["strategies"][n]["strategy"]),
        ["prob:p=0.1", "none"]
    );
    let face = &json(on(router, &["face"])).await[1];
    assert_eq!(
        (&face["mtu"], &face["signals"], &face["persistency"]),
        (&1200.into(), &false.into(), &"permanent".into())
    );
    assert_eq!(json(on(router, &["route"])).await[0]["cost"], 7);
}

#[tokio::test]
async fn files_are_read_as_editors_save_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cairn.toml");
    let check = || cairn(&["run", "--check", "--config", text(&path)]);
    let windows = format!("\u{feff}{}", CONFIG.replace('\n', "\r\n"));
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    for bytes in [
        windows.clone().into_bytes(),
        utf16(&windows, u16::to_le_bytes),
        utf16(CONFIG, u16::to_be_bytes),
    ] {
        fs::write(&path, bytes).unwrap();
        assert_eq!(output(check()).await, "the configuration is valid\n");
    }
    fs::write(&path, b"[cache]\n# Gr\xf6\xdfe\n").unwrap();
    fails(check(), &["cairn.toml:2", "save the file as UTF-8"]).await;
}

#[tokio::test]
async fn the_example_configuration_is_valid() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cairn.toml");
    assert_eq!(
        output(cairn(&["run", "--check", "--config", example])).await,
        "the configuration is valid\n"
    );
}

#[tokio::test]
async fn mistakes_in_the_file_are_placed_and_explained() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cairn.toml");
    for (content, phrases) in [
        ("[cache]\nstartegy = \"lcd\"", &["cairn.toml:2", "did you mean \"strategy\"?"][..]),
        ("[cache]\nstrategy = \"lcdd\"", &["cache.strategy", "did you mean \"lcd\"?"]),
        ("\n[cache]\nsize = \"2 gigs\"", &["cairn.toml:3", "512MiB"]),
        ("[limits]\npit = 0", &["cairn.toml:2", "1 to 1000000000"]),
        (
            "[[route]]\nprefix = \"/a\"\nuri = \"ws://a\"",
            &["cairn.toml:3", "ws faces are not supported"],
        ),
        ("[[face]]\nuri = \"udp://127.0.0.1\"\nmtu = 5", &["64 to 8800"]),
        ("[[prefix]]\nname = \"/a\"\nforwarding = \"multicats\"", &["did you mean \"multicast\"?"]),
    ] {
        fs::write(&path, content).unwrap();
        fails(cairn(&["run", "--check", "--config", text(&path)]), phrases).await;
    }
    fails(cairn(&["run", "--check", "--config", "/dev/zero"]), &["larger than 64 MiB"]).await;
}

#[tokio::test]
async fn mistakes_in_flags_take_one_line() {
    for (arguments, phrase) in [
        (&["run", "--check", "--strategy", "porb"][..], "did you mean \"prob\"?"),
        (&["run", "--check", "--eviction", "lur"], "did you mean \"lru\"?"),
        (&["run", "--check", "--udp", "6363"], "0.0.0.0:6363"),
        (&["run", "--check", "--route", "/a"], "PREFIX=URI"),
        (&["run", "--check", "--startegy", "lcd"], "--strategy"),
        (&["get", "/"], "at least one component"),
        (&["status", "--socket", "/nonexistent/cairn.sock"], "start one with `cairn run`"),
    ] {
        fails(cairn(arguments), &[phrase]).await;
    }
}

#[tokio::test]
async fn what_another_forwarder_holds_is_left_alone() {
    let mut network = network(&[&[]]).await;
    let plain_file = network.folder().join("notes.txt");
    fs::write(&plain_file, "keep me").unwrap();
    let router = &mut network.routers[0];
    fails(cairn(&["run", "--udp", &router.udp.to_string()]), &["in use", "--udp"]).await;
    fails(cairn(&["run", "--unix", text(&router.socket)]), &["another forwarder is listening"])
        .await;
    fails(cairn(&["run", "--unix", text(&plain_file)]), &["is not a socket"]).await;
    fails(
        cairn(&["run", "--unix", text(&plain_file.join("a.sock"))]),
        &["a path that you may create"],
    )
    .await;
    fails(cairn(&["run", "--unix", &"a".repeat(200)]), &["under 108 bytes"]).await;
    assert_eq!(fs::read_to_string(plain_file).unwrap(), "keep me");
    router.connect().await.unwrap();
}

#[tokio::test]
async fn a_stale_socket_is_replaced_and_sigterm_removes_the_new_one() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("a.sock");
    drop(std::os::unix::net::UnixListener::bind(&socket).unwrap());
    let mut forwarder = cairn(&["run", "--unix", text(&socket)]).spawn().unwrap();
    eventually(async || std::os::unix::net::UnixStream::connect(&socket).is_ok()).await;
    let mut status = cairn(&["status"]);
    status.env("NDN_CLIENT_TRANSPORT", format!("unix://{}", socket.display()));
    assert_eq!(json(status).await["listening"].as_array().unwrap().len(), 1);
    signal(forwarder.id().unwrap(), "TERM").await;
    assert!(in_time(forwarder.wait()).await.unwrap().success());
    assert!(!socket.exists());
}

use cairn_strategies::{Capacity, Registry};

fn build(text: &str) -> Result<(String, u32), String> {
    let built = text.parse().and_then(|spec| Registry::default().build(&spec));
    built.map(|built| (built.spec.to_string(), built.tag)).map_err(|error| error.to_string())
}

#[test]
fn aliases_and_letter_case_give_the_same_strategy() {
    assert_eq!(build("CEE"), build("lce"));
    assert_eq!(build("Prob: P = 0.25").unwrap().0, "prob:p=0.25");
}

#[test]
fn the_tag_is_the_start_of_the_names_digest() {
    assert_eq!(build("lcd").unwrap().1, 0xa175190e);
}

#[test]
fn mistakes_get_a_remedy() {
    for (text, remedy) in [
        ("porb", "did you mean \"prob\"?"),
        ("prob:q=1", "did you mean \"p\"?"),
        ("prob:p=1.5", "from 0 to 1"),
        ("prob:p=NaN", "from 0 to 1"),
        ("prob:0.5", "NAME:KEY=VALUE"),
        ("prob:p=1,p=0", "given twice"),
        ("lcd:p=1", "there are none"),
    ] {
        let error = build(text).unwrap_err();
        assert!(error.contains(remedy), "{text}: {error}");
    }
}

#[test]
fn sizes_are_packets_or_bytes() {
    assert_eq!("65536".parse(), Ok(Capacity::Packets(65536)));
    assert_eq!("1.5 gib".parse(), Ok(Capacity::Bytes(3 << 29)));
    assert_eq!("2GB".parse::<Capacity>().unwrap().to_string(), "2GB");
    for bad in ["", "-1", "1.5", "2G", "1e30B", "5PiB", "2000000000", "-1MB", "B"] {
        assert!(bad.parse::<Capacity>().is_err(), "{bad}");
    }
}

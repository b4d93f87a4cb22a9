//! Traces of every format, and the archives that any input may come in.

#![no_main]

use cairn_fuzz::{sow, with_file};
use cairn_lab::Settings;
use cairn_lab::planning::{NCCM, Study};
use libfuzzer_sys::fuzz_target;

/// The first byte chooses the flags.
const SEEDS: [&str; 12] = [
    "0Title\ntime,node,name\n1.5,n1,/a/seg=1\n2,n2,\"http://b/c,d\"\n",
    "1time;url;bytes\n1,5;/a;2kB\n",
    "0h - - [10/Oct/2000:13:55:36 -0700] \"GET /a HTTP/1.0\" 200 2326\n",
    "0time,node,name,bytes,from,nonce,answer,fresh\n1,n1,/a,90,peer,7,hit,0\n1.1,n2,/a,90,app,7,miss,1\n",
    "2time,node,name,bytes,from,nonce,answer,fresh\n1,x,/a,300,app,7,hit,0\n",
    "4# time (ms), name\n1, /a\n2,/b\n",
    "4#Fields: date time name\n2024-03-03 10:00:00 /a\n",
    "<When what\n2024-03-03T10:00:00+01:00 \"/a b\"\n2024-03-03T10:00:01Z 5\n",
    "8id,key,len\n1,5,1.5\n2,5,\"1,500\"\n",
    "0h - - [10/Oct/2000:13:55:36 -0700] \"GET /a b\" 304 -\nh - - [1\n",
    "41709460000.250 12 ::1 TCP_MISS/200 500 GET http://h/a - DIRECT/::2 text/html\n",
    "4\x01\0\0\0\x05\0\0\0\0\0\0\0\x64\0\0\0\x02\0\0\0\0\0\0\0",
];

/// The first bytes of gzip, xz, bzip2 and zstd, which a fuzzer is slow to find.
const SIGNATURES: [&[u8]; 4] =
    [b"\x1f\x8b\x08", b"\xfd7zXZ\0\0\0\xff\x12\xd9\x41", b"BZh11AY&SY", b"\x28\xb5\x2f\xfd"];

fn read(input: &[u8]) {
    let Some((&choice, trace)) = input.split_first() else { return };
    let signature = if choice & 0x80 == 0 { &[] } else { SIGNATURES[usize::from(choice >> 5 & 3)] };
    with_file("csv", &[signature, trace].concat(), |path| {
        let mut settings = Settings::default();
        let flags = [
            ("trace", path.to_str().unwrap(), true),
            ("columns", "name=url,size=bytes", choice & 1 != 0),
            ("columns", "time=1,name=2", choice & 8 != 0),
            ("topology", "line:3", choice & 2 == 0),
            ("timed", "true", choice & 4 != 0),
        ];
        for (key, value, _) in flags.into_iter().filter(|flag| flag.2) {
            settings.set("--flag", key, vec![value.to_owned()]);
        }
        // Making an instance reads every request. Failing to save it spares the planning.
        let study = Study::new(&NCCM, settings, None, String::new());
        drop(study.and_then(|study| study.one_plan("", Some(&|_| Err(String::new())))));
    });
}

fuzz_target!(init: sow(SEEDS), |input: &[u8]| read(input));

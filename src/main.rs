fn main() -> std::process::ExitCode {
    cairn_ndn::Cairn::new().run()
}

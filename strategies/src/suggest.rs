//! Help for a misspelt word.

/// The end of an error message: the choice that `word` was probably meant to be, or else the
/// first few choices.
pub fn suggest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let choices: Vec<&str> = choices.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let distance = |choice: &str| strsim::osa_distance(&word, &choice.to_lowercase());
    match choices.iter().min_by_key(|choice| distance(choice)) {
        None => "there are none".to_owned(),
        Some(nearest) if distance(nearest) <= (word.len() / 3).max(1) => {
            format!("did you mean {nearest:?}?")
        }
        Some(_) if choices.len() > LISTED => format!("use {}, ...", choices[..LISTED].join(", ")),
        Some(_) => format!("use {}", choices.join(", ")),
    }
}

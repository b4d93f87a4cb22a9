//! A line of a web server's log in Common Log Format, or in the Combined one that extends it:
//! `host - - [10/Oct/2000:13:55:36 -0700] "GET /path HTTP/1.0" 200 2326`.

pub(super) struct LogLine<'a> {
    pub host: &'a str,
    /// In Unix seconds.
    pub time: f64,
    /// `None` unless it is a GET that succeeded: nothing else could come from a cache.
    pub path: Option<&'a str>,
    pub bytes: u64,
}

pub(super) fn parse(line: &str) -> Option<LogLine<'_>> {
    let (host, rest) = line.trim().split_once(' ')?;
    let (time, rest) = rest.split_once('[')?.1.split_once("] \"")?;
    let is_end = |&(at, _): &(usize, &str)| {
        rest.get(at + 2..at + 5).is_some_and(|code| code.parse::<u16>().is_ok())
    };
    let (request, rest) = rest.split_at(rest.match_indices("\" ").find(is_end)?.0);
    let mut tail = rest[2..].split_whitespace();
    let status: u16 = tail.next()?.parse().ok()?;
    let bytes =
        tail.next().and_then(|bytes| if bytes == "-" { Some(0) } else { bytes.parse().ok() })?;
    let path = request.strip_prefix("GET ").and_then(|target| target.split_whitespace().next());
    Some(LogLine {
        host,
        time: seconds(time)? as f64,
        path: path.filter(|_| matches!(status, 200..300 | 304)),
        bytes,
    })
}

fn seconds(text: &str) -> Option<i64> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let [day, month, year, hour, minute, second, zone] =
        text.split(['/', ':', ' ']).collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let month = MONTHS.iter().position(|name| name.eq_ignore_ascii_case(month))? as i64;
    let number = |text: &str| text.parse::<i16>().ok().map(i64::from);
    // Counting years from March puts the leap day last.
    let (year, month) = (number(year)? - i64::from(month < 2), (month + 10) % 12);
    let days =
        year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + number(day)?
            - 719_469;
    let zone = number(zone)? / 100 * 60 + number(zone)? % 100;
    Some(((days * 24 + number(hour)?) * 60 + number(minute)? - zone) * 60 + number(second)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn times_are_unix_seconds_across_zones_and_leap_days() {
        assert_eq!(super::seconds("10/Oct/2000:13:55:36 -0700"), Some(971_211_336));
        assert_eq!(super::seconds("29/Feb/2024:05:30:00 +0530"), Some(1_709_164_800));
    }
}

//! `parameter(name, default, help)`, with which a script declares a parameter and reads it.

use mlua::{Error, Lua, Result, Value};

use crate::{Parameter, Spec};

const MAX_PARAMETERS: usize = 64;
const MAX_TEXT: usize = 200;

/// Returns the value that `spec` gives, in the type of the default.
pub(super) fn declare(
    lua: &Lua,
    spec: &Spec,
    declared: &mut Vec<Parameter>,
    (name, default, help): (String, Value, Option<String>),
) -> Result<Value> {
    let (name, help) = (name.to_lowercase(), help.unwrap_or_default());
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let refusal = if name.is_empty() || !is_word {
        Some("a parameter's name takes letters, digits, _ and -")
    } else if declared.iter().any(|earlier| earlier.name == name) {
        Some("that parameter is declared twice")
    } else if !(default.is_string() || default.is_boolean() || is_numeric(&default)) {
        Some("a parameter's default must be a number, a string or a boolean")
    } else if declared.len() == MAX_PARAMETERS
        || [&name, &default.to_string()?, &help].iter().any(|text| text.len() > MAX_TEXT)
    {
        Some("a script may have 64 parameters, with 200 bytes for each name, default and help")
    } else {
        None
    };
    refusal.map_or(Ok(()), |why| Err(Error::runtime(why)))?;
    let written = default.to_string()?;
    let value = match spec.argument(&name).filter(|&given| given != written) {
        Some(given) => convert(lua, &name, given, &default)?,
        None => default,
    };
    declared.push(Parameter { name, default: written, help });
    Ok(value)
}

fn is_numeric(value: &Value) -> bool {
    value.is_number() || value.is_integer()
}

fn convert(lua: &Lua, name: &str, given: &str, default: &Value) -> Result<Value> {
    let (value, remedy) = if default.is_boolean() {
        (given.to_lowercase().parse().ok().map(Value::Boolean), "true or false")
    } else if is_numeric(default) {
        let fraction = given.parse().ok().filter(|number: &f64| number.is_finite());
        (given.parse().ok().map(Value::Integer).or(fraction.map(Value::Number)), "a number")
    } else {
        return lua.create_string(given).map(Value::String);
    };
    value.ok_or_else(|| Error::runtime(format!("cannot take {name}={given:?}; give {remedy}")))
}

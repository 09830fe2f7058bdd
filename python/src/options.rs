//! Options, from the dictionary that the package makes once it has checked their types.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::cli::choices::{self, BLANKS, Choice, DECIMAL_MARKS, FORMATS, LABELS, VALUES};
use crate::cli::{flags, shard};
use crate::error::{Error, Result};
use crate::{Options, ReadOptions, Unmatched, Values};

const UNMATCHED_PLACES: &[Choice<Unmatched>] =
    &[Choice::new("first-column", Unmatched::FirstColumn), Choice::new("last-column", Unmatched::LastColumn)];

/// The value with a name, in which `_` may stand for `-`.
fn named<T: Copy>(option: &str, given: &str, choices: &[Choice<T>]) -> Result<T> {
    let chosen = choices.iter().find(|choice| choice.name == given.replace('_', "-"));
    chosen.map(|choice| choice.value).ok_or_else(|| {
        let names: Vec<String> = choices.iter().map(|choice| format!("{:?}", choice.name)).collect();
        Error::Options(format!("`{option}=` cannot be {given:?}; choose from {}", names.join(", ")))
    })
}

fn unusable(cause: impl std::fmt::Display) -> Error {
    Error::Options(format!("an option cannot be used: {cause}"))
}

/// The options that a caller gave. Those that are written as text are taken out one by one, and the rest go by
/// their names into the library's struct.
struct Given(Map<String, Value>);

impl Given {
    fn parse(options: &Bound<'_, PyDict>) -> Result<Self> {
        pythonize::depythonize(options).map(Self).map_err(unusable)
    }

    fn take<T: DeserializeOwned>(&mut self, option: &str) -> Result<Option<T>> {
        self.0.remove(option).map(serde_json::from_value).transpose().map_err(unusable)
    }

    fn take_choice<T: Copy>(&mut self, option: &str, choices: &[Choice<T>]) -> Result<Option<T>> {
        self.take::<String>(option)?.map(|name| named(option, &name, choices)).transpose()
    }

    fn rest<T: DeserializeOwned>(self) -> Result<T> {
        serde_json::from_value(Value::Object(self.0)).map_err(unusable)
    }
}

/// Signs are kept, and a job that cannot take them says so.
pub fn values(name: &str) -> Result<Values> {
    named("values", name, VALUES).map(choices::keeping_signs)
}

pub fn for_job(options: &Bound<'_, PyDict>) -> Result<Options> {
    let mut given = Given::parse(options)?;
    let shard = shard::given_or_launched(given.take("shard")?)?;
    let method = given.take::<String>("method")?.map(|name| name.parse()).transpose()?.unwrap_or_default();
    // The package has turned a label into the number of its column.
    let column = given.take::<String>("unmatched")?;
    let unmatched_column = column.as_ref().and_then(|text| text.parse::<usize>().ok());
    let place = column.filter(|_| unmatched_column.is_none());
    let unmatched = place.map(|name| named("unmatched", &name, UNMATCHED_PLACES)).transpose()?;
    let bytes =
        |text: String| flags::size(&text).map_err(|cause| Error::Options(format!("`memory=`: {cause}")));
    let memory = given.take("memory")?.map(bytes).transpose()?;

    let mut options = Options { shard, method, unmatched, unmatched_column, memory, ..given.rest()? };
    options.checkpoint = options.checkpoint.map(|path| shard::fill_in(&path, shard));
    // The caller's process has other work for its CPUs, so workers are pinned only on request.
    options.pin.get_or_insert(false);
    Ok(options)
}

pub fn for_reading(options: &Bound<'_, PyDict>) -> Result<ReadOptions> {
    let mut given = Given::parse(options)?;
    Ok(ReadOptions {
        values: choices::keeping_signs(given.take_choice("values", VALUES)?.unwrap_or_default()),
        format: given.take_choice("format", FORMATS)?,
        labels: given.take_choice("labels", LABELS)?,
        decimal: given.take_choice("decimal", DECIMAL_MARKS)?,
        blank: given.take_choice("blank", BLANKS)?.unwrap_or_default(),
        ..given.rest()?
    })
}

//! A scenario as Python hands it over: a dict of sections, each a dict of numbers, text and lists.

use lqac::io::ScenarioFile;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyList, PyString};
use toml::{Table, Value};

use crate::failure::{ARGUMENTS, Failure};

pub struct Sections(pub ScenarioFile);

fn table(dict: &Bound<'_, PyDict>) -> PyResult<Table> {
    dict.iter().map(|(key, entry)| Ok((key.extract()?, value(&entry)?))).collect()
}

fn value(given: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if let Ok(number) = given.cast::<PyFloat>() {
        number.value().into()
    } else if let Ok(list) = given.cast::<PyList>() {
        Value::Array(list.iter().map(|entry| value(&entry)).collect::<PyResult<_>>()?)
    } else if let Ok(dict) = given.cast::<PyDict>() {
        table(dict)?.into()
    } else if let Ok(text) = given.cast::<PyString>() {
        text.to_string().into()
    } else if let Ok(flag) = given.cast::<PyBool>() {
        flag.is_true().into()
    } else {
        given.extract::<i64>()?.into()
    })
}

impl<'py> FromPyObject<'_, 'py> for Sections {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let sections = table(&*given.cast::<PyDict>()?)?;
        Ok(Self(ScenarioFile::of_table(ARGUMENTS, sections).map_err(Failure::from)?))
    }
}

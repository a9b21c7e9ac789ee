//! The ways to get a [`Trace`].

use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

use super::loader::{Loader, Provenance};
use super::{PageSize, ReadOptions, Trace, Workload};
use crate::context::Context;
use crate::error::{Result, refuse};
use crate::trace::{Input, Reader, Slice};

impl Trace {
    /// Reads a file of any supported format and compression.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::load(Input::File(path.as_ref().into()), options, &Context::default())
    }

    /// Reads a pipe or any other stream. `name` stands for it in results and errors.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self> {
        Self::from_stream(name, reader, options, &Context::default())
    }

    /// Reads keys separated by spaces or commas.
    pub fn from_keys(keys: &str, options: &ReadOptions) -> Result<Self> {
        Self::load(Input::Sequence(keys.into()), options, &Context::default())
    }

    /// Reads a file, standard input or a sequence, or records a program. The context is told of
    /// the trace's [warnings](Self::warnings).
    pub fn read(workload: &Workload, options: &ReadOptions, context: &Context) -> Result<Self> {
        Ok(Self::read_each(workload, options, &[], context)?.swap_remove(0))
    }

    /// [`Self::from_reader`] with a context.
    pub fn from_stream(
        name: &str,
        stream: impl Read + Send + 'static,
        options: &ReadOptions,
        context: &Context,
    ) -> Result<Self> {
        let input = Input::Stream { name: name.into(), stream: Box::new(stream) };
        Self::load(input, options, context).inspect(|trace| trace.tell_warnings(context))
    }

    /// Takes each number for a key.
    pub fn from_key_numbers(
        keys: &[u64],
        options: &ReadOptions,
        context: &Context,
    ) -> Result<Self> {
        Self::from_slice(Slice::KeyNumbers(keys), options, context)
    }

    /// Takes each text for a key. They are compared byte for byte.
    ///
    /// ```
    /// use missrate::{Context, ReadOptions, Trace};
    ///
    /// let keys = ["/a b", "/c", "/a b", "7", "007"];
    /// let trace = Trace::from_key_names(&keys, &ReadOptions::default(), &Context::default())?;
    /// assert_eq!((trace.summary().references, trace.summary().pages), (5, 4));
    /// # Ok::<(), missrate::Error>(())
    /// ```
    pub fn from_key_names(
        keys: &[impl AsRef<[u8]>],
        options: &ReadOptions,
        context: &Context,
    ) -> Result<Self> {
        Self::from_slice(
            Slice::KeyNames(keys.len(), &|index| keys[index].as_ref()),
            options,
            context,
        )
    }

    /// Takes each number for the address of a load, which is mapped to its page.
    ///
    /// ```
    /// use missrate::{Context, ReadOptions, Trace};
    ///
    /// let mut options = ReadOptions::default();
    /// options.page_size = Some("64".parse()?);
    /// let trace = Trace::from_addresses(&[0, 63, 64], &options, &Context::default())?;
    /// assert_eq!(trace.summary().pages, 2);
    /// # Ok::<(), missrate::Error>(())
    /// ```
    pub fn from_addresses(
        addresses: &[u64],
        options: &ReadOptions,
        context: &Context,
    ) -> Result<Self> {
        Self::from_slice(Slice::Addresses(addresses), options, context)
    }

    fn from_slice(slice: Slice, options: &ReadOptions, context: &Context) -> Result<Self> {
        let ReadOptions { format, column, fields, ops, radix, .. } = options;
        if format.is_some()
            || column.is_some()
            || fields.is_some()
            || ops.is_some()
            || radix.is_some()
        {
            refuse!(
                "--trace-format, --column, --fields, --ops and --radix do not apply to values in memory"
            );
        }
        let (name, format, layout) = slice.describe();
        let provenance = Provenance {
            name: name.into(),
            described: name.into(),
            format,
            layout,
            compression: None,
        };
        let mut loader = Loader::new(provenance, options, &[], context)?;
        let findings = slice.read(|accesses| {
            context.check_cancelled()?;
            loader.push(accesses)
        })?;
        let trace = loader.finish(findings)?.swap_remove(0);
        trace.tell_warnings(context);
        Ok(trace)
    }

    /// Reads once, and returns a trace for each page size. With none, it is that of `options`.
    pub(crate) fn read_each(
        workload: &Workload,
        options: &ReadOptions,
        page_sizes: &[PageSize],
        context: &Context,
    ) -> Result<Vec<Self>> {
        let name = &workload.name;
        let traces = Self::load_each(workload.open(context)?, name, options, page_sizes, context)?;
        traces[0].tell_warnings(context);
        Ok(traces)
    }

    fn tell_warnings(&self, context: &Context) {
        let name = &self.summary.name;
        self.warnings().for_each(|warning| context.warn(&format!("{name}: {warning}")));
    }

    pub(super) fn load(input: Input, options: &ReadOptions, context: &Context) -> Result<Self> {
        let name = input.name();
        Ok(Self::load_each(input, &name, options, &[], context)?.swap_remove(0))
    }

    fn load_each(
        input: Input,
        name: &str,
        options: &ReadOptions,
        page_sizes: &[PageSize],
        context: &Context,
    ) -> Result<Vec<Self>> {
        let hints = options.hints();
        let reader = Reader::open(input, &hints, context)?;
        // A recording lists its objects at its end.
        let to_the_end = options.to_the_end || options.sites && reader.layout.trailer;
        let mut loader = Loader::new(Provenance::of(name, &reader), options, page_sizes, context)?;
        let findings = reader.read(&hints, loader.least_page(), None, |accesses| {
            loader.push(accesses)?;
            let is_done = !to_the_end && loader.has_reached_limit();
            Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        loader.finish(findings)
    }
}

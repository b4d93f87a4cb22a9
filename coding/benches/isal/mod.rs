//! ISA-L's erasure coder. It is loaded at run time, so that building needs nothing installed.

#![allow(unsafe_code, reason = "calls a C library")]

use std::ffi::c_int;

use libloading::Library;

type InitTables = unsafe extern "C" fn(c_int, c_int, *const u8, *mut u8);
type EncodeData =
    unsafe extern "C" fn(c_int, c_int, c_int, *const u8, *const *const u8, *const *mut u8);

/// The bytes of table that ISA-L makes from each coefficient.
pub const TABLE_SIZE: usize = 32;
const MAX_OUTPUTS: usize = 32;

pub struct IsaL {
    init_tables: InitTables,
    encode_data: EncodeData,
    _library: Library,
}

impl IsaL {
    pub fn load() -> Result<Self, libloading::Error> {
        // SAFETY: the library has no initialisers, and the types are those of `erasure_code.h`.
        unsafe {
            let library = Library::new("libisal.so.2")?;
            let init_tables = *library.get("ec_init_tables")?;
            let encode_data = *library.get("ec_encode_data")?;
            Ok(Self { init_tables, encode_data, _library: library })
        }
    }

    pub fn encoder<'a>(&'a self, sources: &[&'a [u8]]) -> Encoder<'a> {
        let size = sources[0].len();
        assert!(sources.iter().all(|source| source.len() == size));
        Encoder {
            isal: self,
            sources: sources.iter().map(|source| source.as_ptr()).collect(),
            size,
        }
    }
}

pub struct Encoder<'a> {
    isal: &'a IsaL,
    sources: Vec<*const u8>,
    size: usize,
}

impl Encoder<'_> {
    pub fn prepare(&self, vectors: &[u8], tables: &mut [u8]) {
        assert_eq!(tables.len(), vectors.len() * TABLE_SIZE);
        let (inputs, outputs) = (self.sources.len(), vectors.len() / self.sources.len());
        // SAFETY: there is a table for each of the coefficients.
        unsafe {
            (self.isal.init_tables)(
                inputs as _,
                outputs as _,
                vectors.as_ptr(),
                tables.as_mut_ptr(),
            )
        }
    }

    pub fn encode(&self, tables: &[u8], payloads: &mut [u8]) {
        let (inputs, outputs) = (self.sources.len(), payloads.len() / self.size);
        assert!(outputs <= MAX_OUTPUTS && tables.len() == inputs * outputs * TABLE_SIZE);
        let mut pointers = [std::ptr::null_mut(); MAX_OUTPUTS];
        for (pointer, payload) in pointers.iter_mut().zip(payloads.chunks_exact_mut(self.size)) {
            *pointer = payload.as_mut_ptr();
        }
        // SAFETY: each source and output has `size` bytes, and each pair of them has a table.
        unsafe {
            (self.isal.encode_data)(
                self.size as _,
                inputs as _,
                outputs as _,
                tables.as_ptr(),
                self.sources.as_ptr(),
                pointers.as_ptr(),
            )
        }
    }
}

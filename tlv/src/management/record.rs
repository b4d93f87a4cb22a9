//! Messages as records of typed fields, on top of the `ndn-tlv` crate.

use bytes::Bytes;
use ndn_tlv::{GenericTlv, NonNegativeInteger, TlvDecode, TlvEncode, VarNum};

use crate::element::{DecodeError, Element, Result};
use crate::name::{Name, NameBuf};

/// The elements of one level of a message.
pub struct Fields(Vec<GenericTlv<Bytes>>);

impl Fields {
    pub fn split(mut value: Bytes) -> Result<Self> {
        // `ndn-tlv` panics on some short input, so every length is checked before it sees any.
        let mut rest = &value[..];
        while !rest.is_empty() {
            Element::take(&mut rest)?;
        }
        Vec::decode(&mut value).map(Self).map_err(|_| DecodeError::BadValue)
    }

    fn all<V: Value>(&self, kind: u64) -> impl Iterator<Item = Result<V>> {
        let of_kind = self.0.iter().filter(move |field| field.typ.value() == kind);
        of_kind.map(|field| V::read(field.content.clone()))
    }
}

/// What one element can hold.
pub trait Value: Sized {
    fn write(&self) -> Bytes;
    fn read(value: Bytes) -> Result<Self>;
}

impl Value for u64 {
    fn write(&self) -> Bytes {
        NonNegativeInteger::new(*self).encode()
    }

    fn read(mut value: Bytes) -> Result<Self> {
        NonNegativeInteger::decode(&mut value).map(u64::from).map_err(|_| DecodeError::BadValue)
    }
}

impl Value for Bytes {
    fn write(&self) -> Bytes {
        self.clone()
    }

    fn read(value: Bytes) -> Result<Self> {
        Ok(value)
    }
}

impl Value for String {
    fn write(&self) -> Bytes {
        Bytes::copy_from_slice(self.as_bytes())
    }

    fn read(value: Bytes) -> Result<Self> {
        String::from_utf8(value.into()).map_err(|_| DecodeError::BadValue)
    }
}

impl Value for NameBuf {
    fn write(&self) -> Bytes {
        Bytes::copy_from_slice(self.as_name().as_bytes())
    }

    fn read(value: Bytes) -> Result<Self> {
        Name::decode(&value).map(Name::to_buf)
    }
}

/// How often an element occurs: `V` once, `Option<V>` at most once, `Vec<V>` any number of times.
pub trait Field: Sized {
    fn put(&self, out: &mut Vec<u8>, kind: u64);
    fn find(fields: &Fields, kind: u64) -> Result<Self>;
}

impl<V: Value> Field for V {
    fn put(&self, out: &mut Vec<u8>, kind: u64) {
        let content = self.write();
        let element = GenericTlv { typ: VarNum::new(kind), len: content.len().into(), content };
        out.extend_from_slice(&element.encode());
    }

    fn find(fields: &Fields, kind: u64) -> Result<Self> {
        fields.all(kind).next().ok_or(DecodeError::Missing)?
    }
}

impl<V: Value> Field for Option<V> {
    fn put(&self, out: &mut Vec<u8>, kind: u64) {
        self.iter().for_each(|value| value.put(out, kind));
    }

    fn find(fields: &Fields, kind: u64) -> Result<Self> {
        fields.all(kind).next().transpose()
    }
}

impl<V: Value> Field for Vec<V> {
    fn put(&self, out: &mut Vec<u8>, kind: u64) {
        self.iter().for_each(|value| value.put(out, kind));
    }

    fn find(fields: &Fields, kind: u64) -> Result<Self> {
        fields.all(kind).collect()
    }
}

/// A message. Fields are written in their declared order, which ndn-cxx insists on, and read in
/// any order, as client libraries differ.
pub trait Record: Value {
    /// The type of the element that holds the fields.
    const KIND: u64;

    fn encode(&self) -> Vec<u8> {
        let mut wire = Vec::new();
        Field::put(self, &mut wire, Self::KIND);
        wire
    }

    fn decode(wire: &[u8]) -> Result<Self> {
        Self::decode_fields(Element::only(wire, Self::KIND)?)
    }

    /// Reads a dataset: any number of these records in a row.
    fn decode_all(wire: &[u8]) -> Result<Vec<Self>> {
        Field::find(&Fields::split(Bytes::copy_from_slice(wire))?, Self::KIND)
    }

    /// The fields alone, with no element around them.
    fn encode_fields(&self) -> Vec<u8> {
        self.write().into()
    }

    fn decode_fields(fields: &[u8]) -> Result<Self> {
        Self::read(Bytes::copy_from_slice(fields))
    }
}

/// Declares a [`Record`]: its type, and each field with its own.
macro_rules! record {
    ($(#[$doc:meta])* $name:ident = $kind:literal {
        $($(#[$field_doc:meta])* $field:ident: $type:ty = $field_kind:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq, Eq)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $type,)*
        }

        impl Value for $name {
            fn write(&self) -> bytes::Bytes {
                let mut out = Vec::new();
                $(Field::put(&self.$field, &mut out, $field_kind);)*
                out.into()
            }

            fn read(value: bytes::Bytes) -> crate::element::Result<Self> {
                let fields = Fields::split(value)?;
                Ok(Self { $($field: Field::find(&fields, $field_kind)?,)* })
            }
        }

        impl Record for $name {
            const KIND: u64 = $kind;
        }
    };
}
pub(crate) use record;

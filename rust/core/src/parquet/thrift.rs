//! As much of Thrift's compact protocol as Parquet's headers and footer need.

/// A field's content.
pub enum Value<'a> {
    True,
    I32(i32),
    I64(i64),
    Bytes(&'a [u8]),
    /// Of one type, and not empty.
    List(Vec<Value<'a>>),
    /// Each field after its number. Those rise, by at most 15.
    Struct(Vec<(u8, Value<'a>)>),
}

impl Value<'_> {
    pub fn encoded(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.append_to(&mut out);
        out
    }

    fn type_code(&self) -> u8 {
        match self {
            Self::True => 1,
            Self::I32(_) => 5,
            Self::I64(_) => 6,
            Self::Bytes(_) => 8,
            Self::List(_) => 9,
            Self::Struct(_) => 12,
        }
    }

    fn append_to(&self, out: &mut Vec<u8>) {
        match self {
            // The type's code says it all.
            Self::True => {}
            Self::I32(number) => append_signed((*number).into(), out),
            Self::I64(number) => append_signed(*number, out),
            Self::Bytes(bytes) => {
                append_unsigned(bytes.len() as u64, out);
                out.extend(*bytes);
            }
            Self::List(items) => {
                out.push((items.len().min(15) as u8) << 4 | items[0].type_code());
                if items.len() >= 15 {
                    append_unsigned(items.len() as u64, out);
                }
                items.iter().for_each(|item| item.append_to(out));
            }
            Self::Struct(fields) => {
                let mut previous = 0;
                for (number, value) in fields {
                    out.push((number - previous) << 4 | value.type_code());
                    value.append_to(out);
                    previous = *number;
                }
                out.push(0);
            }
        }
    }
}

/// Seven bits a byte, the lowest first. Parquet's own encodings use these numbers too.
pub fn append_unsigned(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// With the sign in the lowest bit ("zigzag").
pub fn append_signed(number: i64, out: &mut Vec<u8>) {
    append_unsigned(((number << 1) ^ (number >> 63)) as u64, out);
}

//! Sparse matrices in a sound archive: a mutated zip file rarely gets past its checksums.
#![no_main]

/// Each format with its arrays, and the number of dimensions of each.
const LAYOUTS: [(&str, &[(&str, usize)]); 6] = [
    ("csr", &[("data", 1), ("indices", 1), ("indptr", 1)]),
    ("csc", &[("data", 1), ("indices", 1), ("indptr", 1)]),
    ("bsr", &[("data", 3), ("indices", 1), ("indptr", 1)]),
    ("coo", &[("data", 1), ("row", 1), ("col", 1)]),
    ("coo", &[("data", 1), ("coords", 2)]),
    ("dia", &[("data", 2), ("offsets", 1)]),
];

const DTYPES: [(&str, usize); 8] =
    [("|i1", 1), ("|u1", 1), ("|b1", 1), (">i2", 2), ("<u8", 8), ("<f2", 2), ("<c8", 8), ("|S1", 1)];

fn npy(descr: &str, fortran_order: bool, shape: &[u64], elements: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let shape: String = shape.iter().map(|size| format!("{size},")).collect();
    let header = format!("{{'descr':'{descr}','fortran_order':{order},'shape':({shape})}}");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), elements].concat()
}

fn archive(data: &[u8]) -> Vec<u8> {
    let mut bytes = data.iter().copied();
    let mut next = || bytes.next().unwrap_or(0);
    let (format, arrays) = LAYOUTS[usize::from(next()) % LAYOUTS.len()];
    let mut members = vec![
        ("format", npy("|S3", false, &[], format.as_bytes())),
        ("shape", npy("|i1", false, &[2], &[next(), next()])),
    ];
    for &(name, dimensions) in arrays {
        let (descr, size) = DTYPES[usize::from(next()) % DTYPES.len()];
        let fortran_order = next() % 2 == 1;
        let mut size_of_axis = || match next() {
            255 => u64::MAX,
            254 => 1 << 32,
            small => u64::from(small % 6),
        };
        let shape: Vec<u64> = (0..dimensions).map(|_| size_of_axis()).collect();
        let length = shape.iter().map(|&size| size.min(6) as usize).product::<usize>() * size;
        let elements: Vec<u8> = (0..length).map(|_| next()).collect();
        members.push((name, npy(descr, fortran_order, &shape, &elements)));
    }
    permest_fuzz::zip(members.iter().map(|(name, content)| (format!("{name}.npy"), &content[..])))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| permest_fuzz::check(&archive(data), None));

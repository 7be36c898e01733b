/// Recomputes the checksums of a `.csr` file, as a faulty writer would.
pub fn reseal(bytes: &mut [u8]) {
    for entry in (0..usize::from(bytes[44]).min(19)).map(|section| 56 + 24 * section) {
        let field = |at: usize| u64::from_le_bytes(bytes[entry + at..][..8].try_into().unwrap()) as usize;
        let checksum = bytes.get(field(8)..field(8).saturating_add(field(16))).map_or(0, crc32fast::hash);
        bytes[entry + 4..][..4].copy_from_slice(&checksum.to_le_bytes());
    }
    bytes[12..16].fill(0);
    let checksum = crc32fast::hash(&bytes[..512]);
    bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
}

// The names by which the formats are told apart.

/** `rf@1618229740.000.h5`: the Unix time at which the file's share of the stream begins. */
export const DRF_FILE = /^(?!tmp\.).+@(\d+\.\d{3})\.h5$/;
export const DRF_SUBFOLDER = /^\d{4}-\d\d-\d\dT\d\d[-:]\d\d[-:]\d\d$/;

export const SIGMF_ARCHIVE = /\.sigmf(\.tar)?(\.(gz|xz|bz2|zst|zip))?$/i;
export const PACKED_ARCHIVE = /\.(tar\.(gz|xz|bz2|zst)|tgz|zip)$/i;

export const WAV_FILE = /\.(wave?|rf64)$/i;

export const DUMP_FILE = /\.mat(\.bz2)?$/i;
export const DUMP_FOLDER = /^\d{8}_\d\d$/;

/** `UHF20050921030614`: the radar, and the UTC at which sampling began. */
export const STREAM_NAME = /^([a-z]{2,8}|\d\dm)[-_]?((?:19|20)\d{12})(?!\d)/i;

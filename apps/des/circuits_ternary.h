/* The S-boxes as circuits, most significant bit first. Do not edit: this is the output of
 * `des-circuits ternary 4 150000`, which is built from generator/. */
/* clang-format off */

/* 28 gates */
INLINE void sbox1(const slice *in, slice *out)
{
    slice g0 = TERNARY(0xc1, in[4], in[1], in[2]), g1 = TERNARY(0x3c, in[4], in[5], g0);
    slice g2 = TERNARY(0xd4, g1, in[3], in[4]), g3 = TERNARY(0x69, in[3], g1, in[2]);
    slice g4 = TERNARY(0x59, in[2], g2, g3), g5 = TERNARY(0x9c, g4, in[1], in[2]);
    slice g6 = TERNARY(0xb8, in[3], in[4], g3), g7 = TERNARY(0x52, g6, g3, in[2]);
    slice g8 = TERNARY(0xe9, g6, g2, g7), g9 = TERNARY(0x56, g1, g7, in[2]);
    slice g10 = TERNARY(0x96, g0, in[3], g7), g11 = TERNARY(0x1f, g9, in[0], g10);
    slice g12 = TERNARY(0x39, in[1], g7, g11), g13 = TERNARY(0xd2, g5, g8, g12);
    slice g14 = TERNARY(0x6b, in[1], g1, g8), g15 = TERNARY(0x68, g14, g9, g12);
    slice g16 = TERNARY(0xa3, in[0], g13, g15), g17 = TERNARY(0xbc, g10, g2, g0);
    slice g18 = TERNARY(0x2e, g5, g12, g1), g19 = TERNARY(0xb0, g3, g17, g1);
    slice g20 = TERNARY(0x58, in[1], g18, g19), g21 = TERNARY(0x9a, g17, g18, g20);
    slice g22 = TERNARY(0x4a, g4, in[4], g21), g23 = TERNARY(0x59, g22, in[0], g12);
    slice g24 = TERNARY(0xa9, g1, in[3], g20), g25 = TERNARY(0x6c, g17, g24, in[0]);
    slice g26 = TERNARY(0x8b, g6, in[1], g9), g27 = TERNARY(0x53, in[0], g26, g21);
    out[0] = g16;
    out[1] = g23;
    out[2] = g25;
    out[3] = g27;
}

/* 27 gates */
INLINE void sbox2(const slice *in, slice *out)
{
    slice g0 = TERNARY(0x96, in[3], in[4], in[5]), g1 = TERNARY(0x9a, in[3], in[5], in[2]);
    slice g2 = TERNARY(0x8e, g0, g1, in[3]), g3 = TERNARY(0x93, g2, in[4], in[5]);
    slice g4 = TERNARY(0xe1, g1, g0, in[3]), g5 = TERNARY(0x39, g3, g4, in[4]);
    slice g6 = TERNARY(0x48, g4, in[5], in[3]), g7 = TERNARY(0x9c, in[4], g0, g6);
    slice g8 = TERNARY(0xc3, g5, in[1], g7), g9 = TERNARY(0x4a, in[4], g0, in[1]);
    slice g10 = TERNARY(0x39, in[3], g8, g9), g11 = TERNARY(0x59, g1, in[1], in[0]);
    slice g12 = TERNARY(0x23, g11, in[5], g10), g13 = TERNARY(0x9c, in[1], g2, g12);
    slice g14 = TERNARY(0x69, g10, in[4], g12), g15 = TERNARY(0x6a, in[1], g14, g7);
    slice g16 = TERNARY(0x8b, g13, in[0], g15), g17 = TERNARY(0x96, g16, g8, in[4]);
    slice g18 = TERNARY(0xd8, g4, g17, in[1]), g19 = TERNARY(0xe4, g10, g18, in[0]);
    slice g20 = TERNARY(0x3a, g3, g7, g15), g21 = TERNARY(0xa9, g6, g20, g11);
    slice g22 = TERNARY(0xdb, g4, in[4], g1), g23 = TERNARY(0xa9, in[1], g6, g22);
    slice g24 = TERNARY(0xb4, g3, g0, g4), g25 = TERNARY(0x47, g17, in[1], g24);
    slice g26 = TERNARY(0xa3, in[0], g23, g25);
    out[0] = g19;
    out[1] = g21;
    out[2] = g26;
    out[3] = g16;
}

/* 24 gates */
INLINE void sbox3(const slice *in, slice *out)
{
    slice g0 = TERNARY(0x96, in[4], in[3], in[2]), g1 = TERNARY(0xd2, in[5], in[4], g0);
    slice g2 = TERNARY(0x96, in[1], in[2], g1), g3 = TERNARY(0x6a, in[3], in[5], g0);
    slice g4 = TERNARY(0x69, g2, g3, in[4]), g5 = TERNARY(0xa6, g4, in[5], in[3]);
    slice g6 = TERNARY(0x94, g5, in[4], in[2]), g7 = TERNARY(0xce, g4, g6, in[1]);
    slice g8 = TERNARY(0xbe, g6, g5, in[3]), g9 = TERNARY(0x79, in[5], g7, g8);
    slice g10 = TERNARY(0xd3, g5, g9, in[4]), g11 = TERNARY(0xb2, g4, g3, g0);
    slice g12 = TERNARY(0xef, g2, in[2], g9), g13 = TERNARY(0xc6, in[0], g11, g12);
    slice g14 = TERNARY(0xf8, g7, g13, in[2]), g15 = TERNARY(0xd2, g10, in[1], g14);
    slice g16 = TERNARY(0xc5, in[0], g15, g7), g17 = TERNARY(0x83, g2, g16, in[4]);
    slice g18 = TERNARY(0x26, g9, in[1], g17), g19 = TERNARY(0xb6, in[4], g9, g8);
    slice g20 = TERNARY(0x87, g3, g19, in[1]), g21 = TERNARY(0xf8, g20, g1, g10);
    slice g22 = TERNARY(0xc2, in[0], g18, g21), g23 = TERNARY(0xe2, g20, in[0], g2);
    out[0] = g22;
    out[1] = g13;
    out[2] = g16;
    out[3] = g23;
}

/* 19 gates */
INLINE void sbox4(const slice *in, slice *out)
{
    slice g0 = TERNARY(0x24, in[2], in[5], in[4]), g1 = TERNARY(0x7e, in[2], in[5], in[3]);
    slice g2 = TERNARY(0x69, g0, g1, in[1]), g3 = TERNARY(0xd4, in[3], in[4], in[2]);
    slice g4 = TERNARY(0x96, g2, in[5], g3), g5 = TERNARY(0x74, in[1], g4, g1);
    slice g6 = TERNARY(0x2c, in[4], in[3], in[4]), g7 = TERNARY(0xb6, g5, g4, g6);
    slice g8 = TERNARY(0xc3, g7, in[5], in[2]), g9 = TERNARY(0x47, g8, g5, g6);
    slice g10 = TERNARY(0x86, g2, in[1], g6), g11 = TERNARY(0x69, g5, g6, g10);
    slice g12 = TERNARY(0x9f, g11, in[0], g3), g13 = TERNARY(0x6c, in[0], g9, g12);
    slice g14 = TERNARY(0x69, g13, g12, g5), g15 = TERNARY(0x24, in[0], g8, g3);
    slice g16 = TERNARY(0x7b, g15, g8, g10), g17 = TERNARY(0x69, g4, in[0], g16);
    slice g18 = TERNARY(0x69, g15, g17, g10);
    out[0] = g14;
    out[1] = g18;
    out[2] = g17;
    out[3] = g13;
}

/* 28 gates */
INLINE void sbox5(const slice *in, slice *out)
{
    slice g0 = TERNARY(0x78, in[4], in[2], in[3]), g1 = TERNARY(0x56, g0, in[2], in[1]);
    slice g2 = TERNARY(0x12, in[5], g0, g1), g3 = TERNARY(0x96, in[5], in[4], in[3]);
    slice g4 = TERNARY(0xde, in[2], in[3], in[5]), g5 = TERNARY(0xb6, g0, g4, in[3]);
    slice g6 = TERNARY(0x1b, g5, in[3], in[4]), g7 = TERNARY(0x6b, g3, in[1], g6);
    slice g8 = TERNARY(0xac, in[4], g2, g7), g9 = TERNARY(0x87, g3, g1, g4);
    slice g10 = TERNARY(0x95, g9, g6, g8), g11 = TERNARY(0xe3, in[5], g9, in[2]);
    slice g12 = TERNARY(0xb2, g5, g11, g0), g13 = TERNARY(0xb2, g10, g11, g12);
    slice g14 = TERNARY(0xe4, g8, g13, in[0]), g15 = TERNARY(0xad, g12, g8, in[5]);
    slice g16 = TERNARY(0x1d, g6, in[1], g5), g17 = TERNARY(0x74, g4, in[5], g16);
    slice g18 = TERNARY(0x1e, g15, in[1], g17), g19 = TERNARY(0x2f, in[0], g15, g0);
    slice g20 = TERNARY(0x92, in[1], g18, g19), g21 = TERNARY(0xe4, g9, g20, in[0]);
    slice g22 = TERNARY(0x2c, g10, g15, g18), g23 = TERNARY(0x4e, g16, g22, in[0]);
    slice g24 = TERNARY(0xb0, g6, g16, g23), g25 = TERNARY(0xca, g5, in[3], g24);
    slice g26 = TERNARY(0x68, g8, in[2], g25), g27 = TERNARY(0x69, g20, g26, g18);
    out[0] = g14;
    out[1] = g21;
    out[2] = g23;
    out[3] = g27;
}

/* 26 gates */
INLINE void sbox6(const slice *in, slice *out)
{
    slice g0 = TERNARY(0x94, in[3], in[5], in[4]), g1 = TERNARY(0x6d, in[3], g0, in[2]);
    slice g2 = TERNARY(0x2c, g0, in[2], g1), g3 = TERNARY(0x94, g2, in[5], in[4]);
    slice g4 = TERNARY(0x23, g1, g3, in[5]), g5 = TERNARY(0x87, in[2], g4, in[4]);
    slice g6 = TERNARY(0x16, in[4], g2, g4), g7 = TERNARY(0x49, g5, in[1], g6);
    slice g8 = TERNARY(0x6b, g7, g0, g1), g9 = TERNARY(0x73, in[4], g8, g5);
    slice g10 = TERNARY(0xe1, g2, in[1], g5), g11 = TERNARY(0x61, g1, g8, in[2]);
    slice g12 = TERNARY(0x9c, g11, g4, in[1]), g13 = TERNARY(0x4e, g11, in[4], g10);
    slice g14 = TERNARY(0x9e, g12, g13, in[5]), g15 = TERNARY(0x6f, g14, in[5], g7);
    slice g16 = TERNARY(0x78, g10, g15, in[0]), g17 = TERNARY(0xb6, g9, g6, g16);
    slice g18 = TERNARY(0x9c, g17, g12, in[0]), g19 = TERNARY(0xc4, g4, in[1], g7);
    slice g20 = TERNARY(0x3d, g19, in[5], g15), g21 = TERNARY(0x6d, g20, g2, in[0]);
    slice g22 = TERNARY(0x57, in[0], g8, g21), g23 = TERNARY(0x5c, in[5], g4, g13);
    slice g24 = TERNARY(0x2d, in[0], g13, g12), g25 = TERNARY(0xd2, g7, g23, g24);
    out[0] = g18;
    out[1] = g22;
    out[2] = g16;
    out[3] = g25;
}

/* 25 gates */
INLINE void sbox7(const slice *in, slice *out)
{
    slice g0 = TERNARY(0xbc, in[4], in[3], in[2]), g1 = TERNARY(0x69, in[5], in[4], in[2]);
    slice g2 = TERNARY(0xc4, g0, in[5], g1), g3 = TERNARY(0xc6, in[3], in[2], g0);
    slice g4 = TERNARY(0x2d, in[1], in[5], g3), g5 = TERNARY(0x67, g2, g4, g1);
    slice g6 = TERNARY(0xd6, in[2], g4, g3), g7 = TERNARY(0x6d, g0, in[4], g6);
    slice g8 = TERNARY(0x3c, in[3], g1, g5), g9 = TERNARY(0xab, g3, in[5], g8);
    slice g10 = TERNARY(0xa9, g7, in[5], g9), g11 = TERNARY(0x8d, g5, g10, in[1]);
    slice g12 = TERNARY(0x8d, g11, g7, in[0]), g13 = TERNARY(0x43, g11, g0, in[1]);
    slice g14 = TERNARY(0x61, g1, in[1], g13), g15 = TERNARY(0x60, in[5], g3, g4);
    slice g16 = TERNARY(0x78, g11, g15, g1), g17 = TERNARY(0x62, g15, g16, g5);
    slice g18 = TERNARY(0xa3, in[0], g14, g17), g19 = TERNARY(0x91, in[3], in[4], g6);
    slice g20 = TERNARY(0x95, g4, g2, g7), g21 = TERNARY(0x3a, in[0], g14, g20);
    slice g22 = TERNARY(0x36, g19, g21, g16), g23 = TERNARY(0x34, in[0], g9, g15);
    slice g24 = TERNARY(0x4b, g23, in[1], g6);
    out[0] = g12;
    out[1] = g18;
    out[2] = g22;
    out[3] = g24;
}

/* 24 gates */
INLINE void sbox8(const slice *in, slice *out)
{
    slice g0 = TERNARY(0x2e, in[3], in[4], in[2]), g1 = TERNARY(0x69, in[5], g0, in[4]);
    slice g2 = TERNARY(0xa9, in[3], in[4], in[2]), g3 = TERNARY(0x42, in[4], in[5], in[3]);
    slice g4 = TERNARY(0xb4, g2, in[4], g3), g5 = TERNARY(0xe1, g1, g4, in[3]);
    slice g6 = TERNARY(0x65, g2, in[1], g1), g7 = TERNARY(0x10, g6, in[3], g5);
    slice g8 = TERNARY(0x9c, in[1], g0, g7), g9 = TERNARY(0xe1, g8, in[5], g4);
    slice g10 = TERNARY(0xb9, in[5], g5, g9), g11 = TERNARY(0x9a, g10, in[1], g4);
    slice g12 = TERNARY(0xc6, g7, g3, g8), g13 = TERNARY(0x1c, g10, g9, g12);
    slice g14 = TERNARY(0xb4, g11, in[0], g13), g15 = TERNARY(0x72, g11, g8, g5);
    slice g16 = TERNARY(0xac, in[0], g6, g15), g17 = TERNARY(0xc3, g1, g14, g15);
    slice g18 = TERNARY(0x35, g17, g6, g12), g19 = TERNARY(0xe2, g18, in[0], g8);
    slice g20 = TERNARY(0x1c, g1, g18, in[4]), g21 = TERNARY(0x95, g2, g8, g5);
    slice g22 = TERNARY(0xd2, g20, g21, in[1]), g23 = TERNARY(0x96, g7, in[0], g22);
    out[0] = g14;
    out[1] = g16;
    out[2] = g19;
    out[3] = g23;
}

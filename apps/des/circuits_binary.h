/* The S-boxes as circuits, most significant bit first. Do not edit: this is the output of
 * `des-circuits binary 2 1000000`, which is built from generator/. */
/* clang-format off */

/* 51 gates */
INLINE void sbox1(const slice *in, slice *out)
{
    slice g0 = ~in[4], g1 = g0 ^ in[5], g2 = in[2] ^ g1, g3 = g2 & ~in[4];
    slice g4 = g2 & ~in[5], g5 = in[3] ^ g3, g6 = g2 ^ g5, g7 = g6 & g1;
    slice g8 = in[4] ^ g2, g9 = g7 & ~g8, g10 = g4 | g9, g11 = g3 | g10;
    slice g12 = g6 | in[4], g13 = in[2] & in[1], g14 = g13 & ~in[3], g15 = in[1] & ~g14;
    slice g16 = g11 & ~g15, g17 = in[0] & ~g16, g18 = g17 ^ g5, g19 = g18 ^ g1;
    slice g20 = g12 & g19, g21 = g20 | g13, g22 = in[0] & ~g21, g23 = g11 ^ g22;
    slice g24 = g23 ^ g15, g25 = g12 ^ in[1], g26 = g8 & g23, g27 = g3 & ~g24;
    slice g28 = g26 & ~g27, g29 = in[5] ^ g28, g30 = g25 ^ g29, g31 = g30 & ~g29;
    slice g32 = g30 & in[4], g33 = g7 | g32, g34 = g31 | g33, g35 = g18 ^ g34;
    slice g36 = g6 ^ g4, g37 = g36 ^ in[0], g38 = g21 ^ g16, g39 = g33 & g38;
    slice g40 = g37 & ~g39, g41 = in[2] ^ g40, g42 = g41 & ~g27, g43 = in[1] ^ g42;
    slice g44 = g5 | g1, g45 = in[1] & g44, g46 = g45 ^ g31, g47 = g23 | g46;
    slice g48 = in[0] & g47, g49 = g48 ^ g6, g50 = g49 ^ g45;
    out[0] = g24;
    out[1] = g35;
    out[2] = g43;
    out[3] = g50;
}

/* 48 gates */
INLINE void sbox2(const slice *in, slice *out)
{
    slice g0 = in[4] ^ in[5], g1 = in[1] ^ g0, g2 = in[4] & in[3], g3 = ~in[2];
    slice g4 = g2 ^ g3, g5 = g1 ^ g4, g6 = in[3] ^ g4, g7 = g6 | g0;
    slice g8 = g7 & in[1], g9 = g8 ^ in[0], g10 = in[5] | in[2], g11 = g0 & ~g5;
    slice g12 = in[4] & ~g11, g13 = in[1] & ~g12, g14 = g10 & g13, g15 = g9 | g14;
    slice g16 = g11 & ~g4, g17 = in[3] ^ g13, g18 = g14 & g17, g19 = in[5] & ~g18;
    slice g20 = g19 | in[0], g21 = g20 & ~in[5], g22 = g16 & ~g21, g23 = g22 ^ g9;
    slice g24 = g10 ^ in[4], g25 = g6 ^ g24, g26 = g25 | g2, g27 = g23 ^ g26;
    slice g28 = in[4] & ~g27, g29 = g7 & g28, g30 = g15 & ~g29, g31 = g30 & ~g18;
    slice g32 = g5 ^ g31, g33 = g10 & ~g7, g34 = g3 & g9, g35 = g4 ^ g34;
    slice g36 = g20 & ~g35, g37 = g26 ^ g36, g38 = in[0] & ~g1, g39 = g32 & g38;
    slice g40 = g37 | g39, g41 = g10 ^ g40, g42 = g33 | g41, g43 = g42 ^ in[1];
    slice g44 = g5 ^ g39, g45 = g11 ^ g44, g46 = g45 & ~g21, g47 = g46 ^ g17;
    out[0] = g32;
    out[1] = g27;
    out[2] = g43;
    out[3] = g47;
}

/* 49 gates */
INLINE void sbox3(const slice *in, slice *out)
{
    slice g0 = in[3] & ~in[4], g1 = ~in[4], g2 = g1 ^ in[5], g3 = g0 | g2;
    slice g4 = in[5] & g3, g5 = in[2] ^ g3, g6 = in[3] ^ g5, g7 = g4 | g6;
    slice g8 = g7 & in[2], g9 = g8 ^ in[0], g10 = in[2] & ~g1, g11 = g10 ^ g6;
    slice g12 = g11 ^ g0, g13 = g12 ^ in[5], g14 = g10 ^ g13, g15 = g4 | g8;
    slice g16 = in[1] ^ g13, g17 = g15 ^ g16, g18 = g17 & ~g1, g19 = g18 ^ in[3];
    slice g20 = g2 & ~g12, g21 = g19 | g20, g22 = in[1] | g21, g23 = g22 ^ g18;
    slice g24 = g5 ^ g23, g25 = g24 & ~g15, g26 = g14 ^ g25, g27 = g26 | g21;
    slice g28 = g9 & g27, g29 = g6 ^ g16, g30 = in[1] & g5, g31 = g30 | g11;
    slice g32 = g29 ^ g31, g33 = g28 ^ g32, g34 = in[1] & g6, g35 = g16 | g34;
    slice g36 = in[0] ^ g35, g37 = g28 & ~g17, g38 = g36 | g37, g39 = g38 ^ g2;
    slice g40 = g17 | g20, g41 = g40 & ~g25, g42 = in[0] & ~g41, g43 = g42 ^ g24;
    slice g44 = g4 | g12, g45 = g26 & ~g40, g46 = g44 & ~g45, g47 = in[0] & g46;
    slice g48 = g47 ^ g29;
    out[0] = g33;
    out[1] = g39;
    out[2] = g43;
    out[3] = g48;
}

/* 29 gates */
INLINE void sbox4(const slice *in, slice *out)
{
    slice g0 = ~in[2], g1 = g0 ^ in[4], g2 = in[1] ^ in[3], g3 = g2 ^ in[0];
    slice g4 = g1 | g3, g5 = in[3] ^ in[4], g6 = g5 & ~g1, g7 = g6 ^ in[3];
    slice g8 = g7 ^ in[0], g9 = g4 & g8, g10 = g9 ^ g5, g11 = g4 ^ g10;
    slice g12 = g11 & ~g7, g13 = g1 ^ g12, g14 = in[1] | g6, g15 = g13 ^ g14;
    slice g16 = g15 ^ in[5], g17 = g16 ^ g11, g18 = g2 | g8, g19 = g14 | g7;
    slice g20 = g19 ^ g17, g21 = g15 | g20, g22 = g18 ^ g21, g23 = g11 & g16;
    slice g24 = g22 ^ g23, g25 = in[1] ^ g24, g26 = g17 ^ g25, g27 = g22 ^ g9;
    slice g28 = g16 ^ g27;
    out[0] = g26;
    out[1] = g25;
    out[2] = g27;
    out[3] = g28;
}

/* 56 gates */
INLINE void sbox5(const slice *in, slice *out)
{
    slice g0 = ~in[4], g1 = in[5] ^ in[3], g2 = g0 ^ g1, g3 = g1 ^ in[2];
    slice g4 = in[4] & ~g3, g5 = g4 | in[3], g6 = in[3] & ~in[4], g7 = in[5] | g6;
    slice g8 = g7 & in[2], g9 = g5 | g8, g10 = in[5] & ~g6, g11 = g10 | g3;
    slice g12 = g9 & g11, g13 = g2 ^ g12, g14 = in[1] & ~g6, g15 = g13 & in[1];
    slice g16 = in[2] | g0, g17 = g16 ^ in[0], g18 = g15 | g17, g19 = g4 ^ g10;
    slice g20 = in[1] & ~g19, g21 = g2 ^ g14, g22 = g20 ^ g21, g23 = g4 ^ g22;
    slice g24 = g23 ^ in[2], g25 = g18 | g24, g26 = g14 ^ g25, g27 = g13 & ~g26;
    slice g28 = g3 ^ g12, g29 = g18 & ~g28, g30 = g29 | g5, g31 = g27 ^ g30;
    slice g32 = g31 & in[0], g33 = g21 & ~g15, g34 = g12 ^ g16, g35 = g34 | g4;
    slice g36 = g33 ^ g35, g37 = g32 ^ g36, g38 = g25 & g4, g39 = in[1] ^ g38;
    slice g40 = g39 & g9, g41 = g30 ^ g14, g42 = g41 & ~in[3], g43 = g42 ^ g16;
    slice g44 = in[0] & g43, g45 = g11 & g0, g46 = g44 ^ g45, g47 = g40 ^ g46;
    slice g48 = g8 | g17, g49 = g26 ^ g35, g50 = g40 & ~g36, g51 = g49 & ~g50;
    slice g52 = g48 ^ g51, g53 = g29 & ~g45, g54 = g53 ^ g22, g55 = in[0] ^ g54;
    out[0] = g37;
    out[1] = g47;
    out[2] = g52;
    out[3] = g55;
}

/* 49 gates */
INLINE void sbox6(const slice *in, slice *out)
{
    slice g0 = ~in[4], g1 = g0 & ~in[2], g2 = g1 & ~in[5], g3 = in[5] ^ in[3];
    slice g4 = g3 ^ g0, g5 = g4 ^ g1, g6 = g5 | g3, g7 = g6 & ~g1;
    slice g8 = g7 & ~in[5], g9 = in[3] & ~g8, g10 = g9 ^ in[2], g11 = in[3] & g0;
    slice g12 = g10 ^ g11, g13 = g10 & in[2], g14 = g12 | g13, g15 = in[1] & ~g13;
    slice g16 = in[3] ^ g14, g17 = g15 & ~g16, g18 = in[0] ^ g5, g19 = g10 ^ g18;
    slice g20 = g17 | g19, g21 = g14 & ~g20, g22 = g21 | g18, g23 = g17 ^ in[0];
    slice g24 = in[4] ^ in[1], g25 = g24 ^ g12, g26 = g16 & ~g25, g27 = g26 | g8;
    slice g28 = in[3] & ~g24, g29 = in[2] | g28, g30 = g29 & in[1], g31 = g27 ^ g30;
    slice g32 = g31 & ~g1, g33 = g23 & ~g32, g34 = g33 & g26, g35 = g22 & ~g34;
    slice g36 = g2 | g35, g37 = g36 ^ g15, g38 = g33 ^ g4, g39 = g26 ^ g38;
    slice g40 = g29 ^ g39, g41 = g7 & ~g24, g42 = g21 | g39, g43 = in[0] & g42;
    slice g44 = g3 ^ g43, g45 = g41 ^ g44, g46 = g45 ^ g14, g47 = g20 & g23;
    slice g48 = g47 ^ g25;
    out[0] = g37;
    out[1] = g40;
    out[2] = g46;
    out[3] = g48;
}

/* 50 gates */
INLINE void sbox7(const slice *in, slice *out)
{
    slice g0 = in[2] & in[5], g1 = in[3] & ~in[4], g2 = g0 | g1, g3 = in[5] ^ in[4];
    slice g4 = g3 ^ in[3], g5 = g1 & ~g4, g6 = in[1] ^ g1, g7 = g5 | g6;
    slice g8 = g7 ^ in[2], g9 = g2 ^ g8, g10 = g9 & ~in[3], g11 = in[1] & ~g10;
    slice g12 = in[3] & ~g2, g13 = in[2] & ~g12, g14 = g11 ^ g13, g15 = g14 ^ g3;
    slice g16 = g6 | g14, g17 = in[1] | g3, g18 = g16 & g17, g19 = g8 & g18;
    slice g20 = g4 & ~in[5], g21 = g19 ^ g20, g22 = g21 ^ in[5], g23 = in[0] & g22;
    slice g24 = g15 ^ g23, g25 = g0 & g11, g26 = g15 ^ g25, g27 = g8 & ~g6;
    slice g28 = ~g4, g29 = g28 ^ in[4], g30 = g27 | g29, g31 = g30 ^ g9;
    slice g32 = g10 ^ in[0], g33 = g31 & ~g32, g34 = g26 ^ g33, g35 = g15 ^ in[4];
    slice g36 = in[1] & ~g15, g37 = in[3] & ~g36, g38 = g20 | g37, g39 = g38 & g17;
    slice g40 = g35 | g39, g41 = in[0] & g40, g42 = g38 ^ g9, g43 = g41 ^ g42;
    slice g44 = g5 | g36, g45 = g34 & g44, g46 = g6 | g8, g47 = g46 ^ in[0];
    slice g48 = g45 | g47, g49 = g48 ^ g4;
    out[0] = g24;
    out[1] = g34;
    out[2] = g43;
    out[3] = g49;
}

/* 50 gates */
INLINE void sbox8(const slice *in, slice *out)
{
    slice g0 = ~in[3], g1 = in[4] & g0, g2 = g1 ^ in[1], g3 = in[2] ^ g0;
    slice g4 = g3 ^ g1, g5 = in[5] ^ g0, g6 = g5 | g0, g7 = g4 & g6;
    slice g8 = g6 & ~g5, g9 = ~in[4], g10 = g8 | g9, g11 = g10 ^ g3;
    slice g12 = g7 ^ g11, g13 = g10 & ~g6, g14 = g13 ^ in[1], g15 = g12 ^ g14;
    slice g16 = in[5] ^ g15, g17 = g2 | g16, g18 = g17 ^ g11, g19 = in[2] & g9;
    slice g20 = g2 ^ g19, g21 = g14 | g17, g22 = in[4] & ~in[2], g23 = g4 & in[1];
    slice g24 = g23 & g8, g25 = in[0] ^ g24, g26 = g7 | g15, g27 = g19 ^ g26;
    slice g28 = g25 & ~g27, g29 = g28 ^ g5, g30 = g22 ^ g29, g31 = g30 ^ g23;
    slice g32 = g21 & g31, g33 = g20 ^ g32, g34 = in[0] & g33, g35 = g18 ^ g34;
    slice g36 = g12 & ~g22, g37 = g18 | g36, g38 = g25 & ~g13, g39 = g37 & g38;
    slice g40 = g39 ^ g20, g41 = g10 ^ g25, g42 = g29 & g34, g43 = g41 | g42;
    slice g44 = in[1] & ~g5, g45 = g14 & ~g44, g46 = in[2] ^ g45, g47 = g7 & in[5];
    slice g48 = g46 & ~g47, g49 = g43 ^ g48;
    out[0] = g35;
    out[1] = g31;
    out[2] = g40;
    out[3] = g49;
}

// A 4-bit ALU with the function of the 74181, in active-high logic. Four slices make H and L, and one block combines them.
// Try "Insert autonomous self-test", with alu181-sensitised.json or alu181-multiplexer.json as the plan.
module alu181 (A0, A1, A2, A3, B0, B1, B2, B3, S0, S1, S2, S3, M, Cn, F0, F1, F2, F3, AeqB, X, Y, Cn4);
  input A0, A1, A2, A3, B0, B1, B2, B3, S0, S1, S2, S3, M, Cn;
  output F0, F1, F2, F3, AeqB, X, Y, Cn4;
  wire Bn0, h0a, h0b, H0, l0a, l0b, L0, Bn1, h1a, h1b, H1, l1a, l1b, L1;
  wire Bn2, h2a, h2b, H2, l2a, l2b, L2, Bn3, h3a, h3b, H3, l3a, l3b, L3;
  wire Mn, C0, c1a, c1b, C1, c2a, c2b, c2c, C2, c3a, c3b, c3c, c3d, C3;
  wire P0, P1, P2, P3, ya, yb, yc, pass;

  // H = !(A B S3 + A !B S2) and L = !(A + B S0 + !B S1).
  not  g_Bn0   (Bn0, B0);
  and  g_h0a   (h0a, A0, B0, S3);
  and  g_h0b   (h0b, A0, Bn0, S2);
  nor  g_H0    (H0, h0a, h0b);
  and  g_l0a   (l0a, B0, S0);
  and  g_l0b   (l0b, Bn0, S1);
  nor  g_L0    (L0, A0, l0a, l0b);

  not  g_Bn1   (Bn1, B1);
  and  g_h1a   (h1a, A1, B1, S3);
  and  g_h1b   (h1b, A1, Bn1, S2);
  nor  g_H1    (H1, h1a, h1b);
  and  g_l1a   (l1a, B1, S0);
  and  g_l1b   (l1b, Bn1, S1);
  nor  g_L1    (L1, A1, l1a, l1b);

  not  g_Bn2   (Bn2, B2);
  and  g_h2a   (h2a, A2, B2, S3);
  and  g_h2b   (h2b, A2, Bn2, S2);
  nor  g_H2    (H2, h2a, h2b);
  and  g_l2a   (l2a, B2, S0);
  and  g_l2b   (l2b, Bn2, S1);
  nor  g_L2    (L2, A2, l2a, l2b);

  not  g_Bn3   (Bn3, B3);
  and  g_h3a   (h3a, A3, B3, S3);
  and  g_h3b   (h3b, A3, Bn3, S2);
  nor  g_H3    (H3, h3a, h3b);
  and  g_l3a   (l3a, B3, S0);
  and  g_l3b   (l3b, Bn3, S1);
  nor  g_L3    (L3, A3, l3a, l3b);

  // The carry into each bit, looked ahead. M = 1 holds them all at 1.
  not  g_Mn    (Mn, M);
  nand g_C0    (C0, Mn, Cn);
  and  g_c1a   (c1a, Mn, L0);
  and  g_c1b   (c1b, Mn, Cn, H0);
  nor  g_C1    (C1, c1a, c1b);
  and  g_c2a   (c2a, Mn, L1);
  and  g_c2b   (c2b, Mn, L0, H1);
  and  g_c2c   (c2c, Mn, Cn, H0, H1);
  nor  g_C2    (C2, c2a, c2b, c2c);
  and  g_c3a   (c3a, Mn, L2);
  and  g_c3b   (c3b, Mn, L1, H2);
  and  g_c3c   (c3c, Mn, L0, H1, H2);
  and  g_c3d   (c3d, Mn, Cn, H0, H1, H2);
  nor  g_C3    (C3, c3a, c3b, c3c, c3d);

  // The function, and whether it is all ones.
  xor  g_P0    (P0, H0, L0);
  xor  g_F0    (F0, P0, C0);
  xor  g_P1    (P1, H1, L1);
  xor  g_F1    (F1, P1, C1);
  xor  g_P2    (P2, H2, L2);
  xor  g_F2    (F2, P2, C2);
  xor  g_P3    (P3, H3, L3);
  xor  g_F3    (F3, P3, C3);
  and  g_AeqB  (AeqB, F0, F1, F2, F3);

  // The look-ahead outputs and the carry out.
  nand g_X     (X, H0, H1, H2, H3);
  and  g_ya    (ya, L2, H3);
  and  g_yb    (yb, L1, H2, H3);
  and  g_yc    (yc, L0, H1, H2, H3);
  nor  g_Y     (Y, L3, ya, yb, yc);
  nand g_pass  (pass, Cn, H0, H1, H2, H3);
  nand g_Cn4   (Cn4, Y, pass);
endmodule

// A large program with a flat profile: n payments each pass one of 10 policies of 12 rules. The rules were drawn
// at random. Prints a hash of the amounts and the sum of the balances.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { int64_t balance, limit, score, age, debt, visits; } Account;
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static int64_t rule_0(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 2] * 3;
    if (a->score < 437) a->debt = (a->debt + amount) % 9156;
    history[amount % 32] = (a->limit + 20) % 1000;
    if (amount % 20 == 0 && a->balance > 4000) return a->age + 72;
    return amount % 100000;
}

static int64_t rule_1(Account *a, int64_t *history, int64_t amount) {
    if (a->debt < 1114) a->balance = (a->balance + amount) % 9775;
    amount = (amount * 10 + a->debt) % 10007;
    history[amount % 32] = (a->balance + 500) % 1000;
    if (a->limit > a->balance) amount = amount + a->limit - a->balance; else amount = amount + 72;
    return amount % 100000;
}

static int64_t rule_2(Account *a, int64_t *history, int64_t amount) {
    if (a->debt < 2538) a->balance = (a->balance + amount) % 7527;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 21] * 4;
    history[amount % 32] = (a->balance + 298) % 1000;
    amount = (amount * 76 + a->visits) % 4999;
    return amount % 100000;
}

static int64_t rule_3(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 19] * 5;
    amount = (amount * 66 + a->visits) % 10007;
    if (a->score > a->age) amount = amount + a->score - a->age; else amount = amount + 75;
    if (amount % 16 == 0 && a->age > 4000) return a->score + 255;
    return amount % 100000;
}

static int64_t rule_4(Account *a, int64_t *history, int64_t amount) {
    if (a->score < 2227) a->debt = (a->debt + amount) % 7813;
    if (amount % 16 == 0 && a->visits > 4000) return a->age + 624;
    amount = (amount * 12 + a->balance) % 10007;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 24] * 7;
    return amount % 100000;
}

static int64_t rule_5(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 2485) a->balance = (a->balance + amount) % 9694;
    history[amount % 32] = (a->score + 175) % 1000;
    if (a->visits > a->score) amount = amount + a->visits - a->score; else amount = amount + 77;
    amount = (amount * 66 + a->debt) % 10007;
    return amount % 100000;
}

static int64_t rule_6(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 92 + a->visits) % 1009;
    if (amount % 29 == 0 && a->balance > 4000) return a->visits + 318;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 21] * 9;
    if (a->score < 1780) a->visits = (a->visits + amount) % 7842;
    return amount % 100000;
}

static int64_t rule_7(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 81 + a->balance) % 10007;
    history[amount % 32] = (a->balance + 112) % 1000;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 4] * 5;
    if (amount % 22 == 0 && a->age > 4000) return a->age + 83;
    return amount % 100000;
}

static int64_t rule_8(Account *a, int64_t *history, int64_t amount) {
    if (a->score < 1963) a->limit = (a->limit + amount) % 9507;
    history[amount % 32] = (a->score + 362) % 1000;
    if (a->age > a->score) amount = amount + a->age - a->score; else amount = amount + 88;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 7] * 4;
    return amount % 100000;
}

static int64_t rule_9(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 87 + a->limit) % 1009;
    if (a->age < 946) a->debt = (a->debt + amount) % 7152;
    if (a->score > a->balance) amount = amount + a->score - a->balance; else amount = amount + 19;
    if (amount % 18 == 0 && a->age > 4000) return a->debt + 625;
    return amount % 100000;
}

static int64_t rule_10(Account *a, int64_t *history, int64_t amount) {
    if (a->debt > a->visits) amount = amount + a->debt - a->visits; else amount = amount + 84;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 14] * 8;
    if (a->age < 1814) a->age = (a->age + amount) % 5848;
    if (amount % 19 == 0 && a->age > 4000) return a->visits + 64;
    return amount % 100000;
}

static int64_t rule_11(Account *a, int64_t *history, int64_t amount) {
    if (a->limit < 1592) a->balance = (a->balance + amount) % 9921;
    amount = (amount * 9 + a->balance) % 1009;
    if (amount % 24 == 0 && a->debt > 4000) return a->limit + 104;
    history[amount % 32] = (a->score + 315) % 1000;
    return amount % 100000;
}

static int64_t rule_12(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 51 + a->limit) % 9973;
    if (amount % 18 == 0 && a->score > 4000) return a->debt + 486;
    if (a->balance < 2199) a->balance = (a->balance + amount) % 8817;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 15] * 6;
    return amount % 100000;
}

static int64_t rule_13(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 46 + a->visits) % 9973;
    if (a->age < 861) a->visits = (a->visits + amount) % 9229;
    if (amount % 23 == 0 && a->balance > 4000) return a->limit + 371;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 22] * 2;
    return amount % 100000;
}

static int64_t rule_14(Account *a, int64_t *history, int64_t amount) {
    if (a->score > a->debt) amount = amount + a->score - a->debt; else amount = amount + 47;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 11] * 5;
    amount = (amount * 71 + a->debt) % 9973;
    if (amount % 26 == 0 && a->visits > 4000) return a->limit + 831;
    return amount % 100000;
}

static int64_t rule_15(Account *a, int64_t *history, int64_t amount) {
    if (a->limit < 2320) a->limit = (a->limit + amount) % 9036;
    if (amount % 7 == 0 && a->score > 4000) return a->visits + 29;
    history[amount % 32] = (a->score + 242) % 1000;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 6] * 7;
    return amount % 100000;
}

static int64_t rule_16(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->limit + 53) % 1000;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 15] * 5;
    if (a->score > a->limit) amount = amount + a->score - a->limit; else amount = amount + 62;
    amount = (amount * 82 + a->debt) % 1009;
    return amount % 100000;
}

static int64_t rule_17(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->balance + 466) % 1000;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 25] * 5;
    amount = (amount * 64 + a->limit) % 10007;
    if (a->visits > a->score) amount = amount + a->visits - a->score; else amount = amount + 12;
    return amount % 100000;
}

static int64_t rule_18(Account *a, int64_t *history, int64_t amount) {
    if (amount % 30 == 0 && a->visits > 4000) return a->balance + 163;
    history[amount % 32] = (a->limit + 66) % 1000;
    if (a->balance > a->limit) amount = amount + a->balance - a->limit; else amount = amount + 76;
    if (a->age < 798) a->visits = (a->visits + amount) % 9881;
    return amount % 100000;
}

static int64_t rule_19(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->debt + 68) % 1000;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 0] * 3;
    if (a->debt < 770) a->visits = (a->visits + amount) % 8553;
    if (a->limit > a->visits) amount = amount + a->limit - a->visits; else amount = amount + 4;
    return amount % 100000;
}

static int64_t rule_20(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 24] * 7;
    if (a->score < 1916) a->debt = (a->debt + amount) % 6073;
    if (amount % 18 == 0 && a->balance > 4000) return a->visits + 920;
    history[amount % 32] = (a->age + 340) % 1000;
    return amount % 100000;
}

static int64_t rule_21(Account *a, int64_t *history, int64_t amount) {
    if (a->limit > a->debt) amount = amount + a->limit - a->debt; else amount = amount + 20;
    if (amount % 7 == 0 && a->debt > 4000) return a->debt + 894;
    history[amount % 32] = (a->age + 398) % 1000;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 19] * 2;
    return amount % 100000;
}

static int64_t rule_22(Account *a, int64_t *history, int64_t amount) {
    if (a->debt < 692) a->visits = (a->visits + amount) % 9558;
    if (amount % 28 == 0 && a->balance > 4000) return a->score + 531;
    if (a->debt > a->visits) amount = amount + a->debt - a->visits; else amount = amount + 62;
    history[amount % 32] = (a->balance + 453) % 1000;
    return amount % 100000;
}

static int64_t rule_23(Account *a, int64_t *history, int64_t amount) {
    if (a->score > a->balance) amount = amount + a->score - a->balance; else amount = amount + 99;
    amount = (amount * 15 + a->debt) % 10007;
    if (a->debt < 459) a->balance = (a->balance + amount) % 8631;
    if (amount % 23 == 0 && a->score > 4000) return a->debt + 621;
    return amount % 100000;
}

static int64_t rule_24(Account *a, int64_t *history, int64_t amount) {
    if (a->debt > a->visits) amount = amount + a->debt - a->visits; else amount = amount + 62;
    if (a->debt < 2343) a->limit = (a->limit + amount) % 7126;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 6] * 9;
    if (amount % 10 == 0 && a->limit > 4000) return a->age + 402;
    return amount % 100000;
}

static int64_t rule_25(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->limit + 220) % 1000;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 6] * 6;
    amount = (amount * 18 + a->limit) % 9973;
    if (a->limit > a->score) amount = amount + a->limit - a->score; else amount = amount + 18;
    return amount % 100000;
}

static int64_t rule_26(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->age + 84) % 1000;
    if (a->visits < 861) a->limit = (a->limit + amount) % 8535;
    amount = (amount * 68 + a->age) % 9973;
    if (a->age > a->limit) amount = amount + a->age - a->limit; else amount = amount + 46;
    return amount % 100000;
}

static int64_t rule_27(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 17] * 9;
    amount = (amount * 59 + a->visits) % 1009;
    if (amount % 23 == 0 && a->age > 4000) return a->score + 639;
    if (a->score > a->debt) amount = amount + a->score - a->debt; else amount = amount + 9;
    return amount % 100000;
}

static int64_t rule_28(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 36 + a->score) % 1009;
    if (a->limit < 730) a->score = (a->score + amount) % 8459;
    if (amount % 19 == 0 && a->visits > 4000) return a->score + 153;
    history[amount % 32] = (a->debt + 471) % 1000;
    return amount % 100000;
}

static int64_t rule_29(Account *a, int64_t *history, int64_t amount) {
    if (a->score > a->balance) amount = amount + a->score - a->balance; else amount = amount + 36;
    if (amount % 12 == 0 && a->balance > 4000) return a->visits + 436;
    history[amount % 32] = (a->balance + 138) % 1000;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 20] * 3;
    return amount % 100000;
}

static int64_t rule_30(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 3] * 9;
    amount = (amount * 4 + a->score) % 10007;
    if (a->score < 729) a->debt = (a->debt + amount) % 5353;
    if (a->debt > a->limit) amount = amount + a->debt - a->limit; else amount = amount + 15;
    return amount % 100000;
}

static int64_t rule_31(Account *a, int64_t *history, int64_t amount) {
    if (a->limit < 2775) a->score = (a->score + amount) % 7498;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 24] * 5;
    amount = (amount * 40 + a->age) % 4999;
    history[amount % 32] = (a->score + 178) % 1000;
    return amount % 100000;
}

static int64_t rule_32(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 5 + a->visits) % 4999;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 15] * 5;
    if (amount % 28 == 0 && a->age > 4000) return a->balance + 839;
    history[amount % 32] = (a->visits + 222) % 1000;
    return amount % 100000;
}

static int64_t rule_33(Account *a, int64_t *history, int64_t amount) {
    if (amount % 13 == 0 && a->score > 4000) return a->visits + 236;
    history[amount % 32] = (a->score + 102) % 1000;
    if (a->visits > a->limit) amount = amount + a->visits - a->limit; else amount = amount + 52;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 1] * 4;
    return amount % 100000;
}

static int64_t rule_34(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 23 + a->balance) % 1009;
    if (amount % 23 == 0 && a->visits > 4000) return a->age + 687;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 19] * 5;
    if (a->visits < 385) a->score = (a->score + amount) % 8763;
    return amount % 100000;
}

static int64_t rule_35(Account *a, int64_t *history, int64_t amount) {
    if (a->balance < 1691) a->score = (a->score + amount) % 7694;
    if (amount % 14 == 0 && a->debt > 4000) return a->score + 36;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 6] * 7;
    if (a->limit > a->balance) amount = amount + a->limit - a->balance; else amount = amount + 43;
    return amount % 100000;
}

static int64_t rule_36(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->debt + 336) % 1000;
    amount = (amount * 28 + a->limit) % 1009;
    if (amount % 9 == 0 && a->balance > 4000) return a->score + 148;
    if (a->age < 370) a->debt = (a->debt + amount) % 8227;
    return amount % 100000;
}

static int64_t rule_37(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 32 + a->balance) % 4999;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 12] * 7;
    if (a->visits > a->age) amount = amount + a->visits - a->age; else amount = amount + 20;
    history[amount % 32] = (a->score + 371) % 1000;
    return amount % 100000;
}

static int64_t rule_38(Account *a, int64_t *history, int64_t amount) {
    if (a->debt > a->age) amount = amount + a->debt - a->age; else amount = amount + 94;
    if (a->visits < 770) a->debt = (a->debt + amount) % 9290;
    amount = (amount * 67 + a->debt) % 1009;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 25] * 5;
    return amount % 100000;
}

static int64_t rule_39(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 84 + a->score) % 1009;
    if (amount % 24 == 0 && a->age > 4000) return a->age + 52;
    if (a->visits > a->balance) amount = amount + a->visits - a->balance; else amount = amount + 81;
    history[amount % 32] = (a->debt + 349) % 1000;
    return amount % 100000;
}

static int64_t rule_40(Account *a, int64_t *history, int64_t amount) {
    if (a->age < 2260) a->balance = (a->balance + amount) % 9384;
    history[amount % 32] = (a->balance + 338) % 1000;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 2] * 9;
    amount = (amount * 35 + a->balance) % 9973;
    return amount % 100000;
}

static int64_t rule_41(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 2223) a->age = (a->age + amount) % 8133;
    if (amount % 28 == 0 && a->balance > 4000) return a->age + 295;
    if (a->balance > a->debt) amount = amount + a->balance - a->debt; else amount = amount + 81;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 2] * 4;
    return amount % 100000;
}

static int64_t rule_42(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 4] * 2;
    if (amount % 22 == 0 && a->age > 4000) return a->balance + 276;
    if (a->visits > a->balance) amount = amount + a->visits - a->balance; else amount = amount + 89;
    history[amount % 32] = (a->limit + 346) % 1000;
    return amount % 100000;
}

static int64_t rule_43(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->age + 239) % 1000;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 17] * 5;
    if (a->score > a->balance) amount = amount + a->score - a->balance; else amount = amount + 61;
    if (a->balance < 2079) a->score = (a->score + amount) % 5626;
    return amount % 100000;
}

static int64_t rule_44(Account *a, int64_t *history, int64_t amount) {
    if (a->limit > a->visits) amount = amount + a->limit - a->visits; else amount = amount + 10;
    history[amount % 32] = (a->debt + 47) % 1000;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 23] * 6;
    if (a->score < 2671) a->limit = (a->limit + amount) % 9167;
    return amount % 100000;
}

static int64_t rule_45(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 15] * 8;
    amount = (amount * 6 + a->limit) % 1009;
    if (amount % 21 == 0 && a->age > 4000) return a->visits + 416;
    if (a->score > a->limit) amount = amount + a->score - a->limit; else amount = amount + 54;
    return amount % 100000;
}

static int64_t rule_46(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 0] * 7;
    history[amount % 32] = (a->score + 430) % 1000;
    if (amount % 13 == 0 && a->age > 4000) return a->balance + 731;
    amount = (amount * 4 + a->visits) % 9973;
    return amount % 100000;
}

static int64_t rule_47(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 18] * 3;
    if (amount % 31 == 0 && a->score > 4000) return a->age + 282;
    amount = (amount * 9 + a->score) % 1009;
    if (a->balance < 1369) a->visits = (a->visits + amount) % 6219;
    return amount % 100000;
}

static int64_t rule_48(Account *a, int64_t *history, int64_t amount) {
    if (a->score < 1729) a->limit = (a->limit + amount) % 8504;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 25] * 8;
    history[amount % 32] = (a->debt + 282) % 1000;
    if (a->limit > a->balance) amount = amount + a->limit - a->balance; else amount = amount + 7;
    return amount % 100000;
}

static int64_t rule_49(Account *a, int64_t *history, int64_t amount) {
    if (amount % 16 == 0 && a->limit > 4000) return a->visits + 498;
    history[amount % 32] = (a->balance + 467) % 1000;
    if (a->debt > a->limit) amount = amount + a->debt - a->limit; else amount = amount + 22;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 13] * 7;
    return amount % 100000;
}

static int64_t rule_50(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 12] * 5;
    if (amount % 24 == 0 && a->score > 4000) return a->age + 685;
    if (a->age > a->balance) amount = amount + a->age - a->balance; else amount = amount + 22;
    history[amount % 32] = (a->visits + 83) % 1000;
    return amount % 100000;
}

static int64_t rule_51(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 31 + a->age) % 9973;
    if (a->age < 771) a->age = (a->age + amount) % 9487;
    history[amount % 32] = (a->limit + 125) % 1000;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 5] * 7;
    return amount % 100000;
}

static int64_t rule_52(Account *a, int64_t *history, int64_t amount) {
    if (a->score > a->visits) amount = amount + a->score - a->visits; else amount = amount + 73;
    amount = (amount * 28 + a->balance) % 10007;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 13] * 5;
    if (amount % 17 == 0 && a->age > 4000) return a->score + 771;
    return amount % 100000;
}

static int64_t rule_53(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 49 + a->limit) % 4999;
    history[amount % 32] = (a->balance + 139) % 1000;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 12] * 8;
    if (a->visits > a->age) amount = amount + a->visits - a->age; else amount = amount + 56;
    return amount % 100000;
}

static int64_t rule_54(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 22] * 9;
    amount = (amount * 78 + a->age) % 1009;
    if (a->balance < 2362) a->age = (a->age + amount) % 8835;
    if (a->age > a->limit) amount = amount + a->age - a->limit; else amount = amount + 14;
    return amount % 100000;
}

static int64_t rule_55(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 2851) a->balance = (a->balance + amount) % 8746;
    if (amount % 31 == 0 && a->balance > 4000) return a->debt + 41;
    if (a->balance > a->limit) amount = amount + a->balance - a->limit; else amount = amount + 30;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 1] * 6;
    return amount % 100000;
}

static int64_t rule_56(Account *a, int64_t *history, int64_t amount) {
    if (a->balance < 488) a->balance = (a->balance + amount) % 7460;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 18] * 5;
    history[amount % 32] = (a->age + 134) % 1000;
    if (a->limit > a->debt) amount = amount + a->limit - a->debt; else amount = amount + 1;
    return amount % 100000;
}

static int64_t rule_57(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 38 + a->score) % 4999;
    if (a->age > a->debt) amount = amount + a->age - a->debt; else amount = amount + 31;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 7] * 2;
    if (a->age < 2860) a->visits = (a->visits + amount) % 7518;
    return amount % 100000;
}

static int64_t rule_58(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 89 + a->visits) % 10007;
    if (amount % 14 == 0 && a->balance > 4000) return a->score + 684;
    if (a->age < 1128) a->score = (a->score + amount) % 9038;
    history[amount % 32] = (a->balance + 357) % 1000;
    return amount % 100000;
}

static int64_t rule_59(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 6] * 2;
    history[amount % 32] = (a->score + 379) % 1000;
    if (amount % 13 == 0 && a->debt > 4000) return a->balance + 508;
    if (a->limit > a->score) amount = amount + a->limit - a->score; else amount = amount + 99;
    return amount % 100000;
}

static int64_t rule_60(Account *a, int64_t *history, int64_t amount) {
    if (a->score < 646) a->score = (a->score + amount) % 9061;
    if (amount % 14 == 0 && a->debt > 4000) return a->limit + 497;
    history[amount % 32] = (a->age + 467) % 1000;
    amount = (amount * 88 + a->balance) % 4999;
    return amount % 100000;
}

static int64_t rule_61(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->debt + 73) % 1000;
    amount = (amount * 56 + a->balance) % 1009;
    if (a->limit < 2041) a->age = (a->age + amount) % 7573;
    if (a->visits > a->balance) amount = amount + a->visits - a->balance; else amount = amount + 11;
    return amount % 100000;
}

static int64_t rule_62(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 2115) a->debt = (a->debt + amount) % 5261;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 21] * 8;
    if (amount % 21 == 0 && a->score > 4000) return a->score + 174;
    amount = (amount * 16 + a->balance) % 1009;
    return amount % 100000;
}

static int64_t rule_63(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 17] * 5;
    amount = (amount * 51 + a->score) % 9973;
    if (amount % 8 == 0 && a->age > 4000) return a->balance + 723;
    if (a->age < 1726) a->limit = (a->limit + amount) % 9436;
    return amount % 100000;
}

static int64_t rule_64(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->visits + 460) % 1000;
    if (a->age < 2787) a->balance = (a->balance + amount) % 8365;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 25] * 8;
    if (a->balance > a->age) amount = amount + a->balance - a->age; else amount = amount + 5;
    return amount % 100000;
}

static int64_t rule_65(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->limit + 383) % 1000;
    amount = (amount * 11 + a->debt) % 9973;
    if (a->score > a->visits) amount = amount + a->score - a->visits; else amount = amount + 43;
    if (a->debt < 1273) a->balance = (a->balance + amount) % 7592;
    return amount % 100000;
}

static int64_t rule_66(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 25] * 3;
    if (amount % 10 == 0 && a->balance > 4000) return a->limit + 487;
    amount = (amount * 94 + a->age) % 10007;
    if (a->score > a->age) amount = amount + a->score - a->age; else amount = amount + 64;
    return amount % 100000;
}

static int64_t rule_67(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 819) a->score = (a->score + amount) % 9974;
    history[amount % 32] = (a->limit + 168) % 1000;
    if (amount % 18 == 0 && a->score > 4000) return a->age + 803;
    amount = (amount * 79 + a->balance) % 4999;
    return amount % 100000;
}

static int64_t rule_68(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->balance + 333) % 1000;
    if (a->balance < 2463) a->age = (a->age + amount) % 9461;
    if (a->score > a->limit) amount = amount + a->score - a->limit; else amount = amount + 55;
    if (amount % 15 == 0 && a->balance > 4000) return a->balance + 640;
    return amount % 100000;
}

static int64_t rule_69(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 66 + a->visits) % 10007;
    if (a->limit < 744) a->limit = (a->limit + amount) % 8414;
    if (amount % 28 == 0 && a->age > 4000) return a->debt + 241;
    if (a->visits > a->debt) amount = amount + a->visits - a->debt; else amount = amount + 86;
    return amount % 100000;
}

static int64_t rule_70(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 75 + a->score) % 9973;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 23] * 6;
    if (a->limit > a->age) amount = amount + a->limit - a->age; else amount = amount + 32;
    if (a->limit < 1164) a->limit = (a->limit + amount) % 6256;
    return amount % 100000;
}

static int64_t rule_71(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 12] * 6;
    if (a->limit > a->debt) amount = amount + a->limit - a->debt; else amount = amount + 68;
    if (a->limit < 611) a->visits = (a->visits + amount) % 8800;
    history[amount % 32] = (a->balance + 53) % 1000;
    return amount % 100000;
}

static int64_t rule_72(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 50 + a->balance) % 9973;
    history[amount % 32] = (a->limit + 62) % 1000;
    if (a->balance < 2659) a->limit = (a->limit + amount) % 9777;
    if (a->limit > a->balance) amount = amount + a->limit - a->balance; else amount = amount + 48;
    return amount % 100000;
}

static int64_t rule_73(Account *a, int64_t *history, int64_t amount) {
    if (a->score > a->balance) amount = amount + a->score - a->balance; else amount = amount + 14;
    if (a->visits < 2739) a->debt = (a->debt + amount) % 7864;
    history[amount % 32] = (a->limit + 20) % 1000;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 10] * 4;
    return amount % 100000;
}

static int64_t rule_74(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 79 + a->visits) % 4999;
    if (a->balance < 1875) a->score = (a->score + amount) % 8045;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 19] * 6;
    if (amount % 8 == 0 && a->balance > 4000) return a->limit + 815;
    return amount % 100000;
}

static int64_t rule_75(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->age + 52) % 1000;
    if (a->age > a->debt) amount = amount + a->age - a->debt; else amount = amount + 20;
    if (amount % 9 == 0 && a->visits > 4000) return a->debt + 669;
    amount = (amount * 23 + a->age) % 9973;
    return amount % 100000;
}

static int64_t rule_76(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->balance + 160) % 1000;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 11] * 8;
    if (a->age > a->balance) amount = amount + a->age - a->balance; else amount = amount + 99;
    if (a->score < 1007) a->visits = (a->visits + amount) % 8200;
    return amount % 100000;
}

static int64_t rule_77(Account *a, int64_t *history, int64_t amount) {
    if (amount % 20 == 0 && a->age > 4000) return a->limit + 117;
    history[amount % 32] = (a->balance + 208) % 1000;
    if (a->debt < 2087) a->score = (a->score + amount) % 6331;
    amount = (amount * 19 + a->balance) % 1009;
    return amount % 100000;
}

static int64_t rule_78(Account *a, int64_t *history, int64_t amount) {
    if (a->debt > a->visits) amount = amount + a->debt - a->visits; else amount = amount + 48;
    if (a->visits < 903) a->debt = (a->debt + amount) % 6195;
    history[amount % 32] = (a->score + 146) % 1000;
    amount = (amount * 23 + a->debt) % 4999;
    return amount % 100000;
}

static int64_t rule_79(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 28 + a->score) % 4999;
    if (amount % 17 == 0 && a->balance > 4000) return a->age + 55;
    history[amount % 32] = (a->debt + 475) % 1000;
    if (a->visits < 553) a->age = (a->age + amount) % 6312;
    return amount % 100000;
}

static int64_t rule_80(Account *a, int64_t *history, int64_t amount) {
    if (amount % 12 == 0 && a->limit > 4000) return a->age + 579;
    if (a->limit < 1837) a->balance = (a->balance + amount) % 9242;
    history[amount % 32] = (a->limit + 197) % 1000;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 3] * 4;
    return amount % 100000;
}

static int64_t rule_81(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 2935) a->balance = (a->balance + amount) % 7655;
    if (amount % 26 == 0 && a->balance > 4000) return a->age + 467;
    amount = (amount * 73 + a->visits) % 9973;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 9] * 5;
    return amount % 100000;
}

static int64_t rule_82(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->debt + 225) % 1000;
    if (amount % 7 == 0 && a->limit > 4000) return a->balance + 634;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 14] * 5;
    if (a->age < 2077) a->debt = (a->debt + amount) % 6471;
    return amount % 100000;
}

static int64_t rule_83(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->limit + 184) % 1000;
    if (amount % 9 == 0 && a->age > 4000) return a->score + 822;
    amount = (amount * 59 + a->debt) % 1009;
    if (a->balance > a->limit) amount = amount + a->balance - a->limit; else amount = amount + 11;
    return amount % 100000;
}

static int64_t rule_84(Account *a, int64_t *history, int64_t amount) {
    if (amount % 27 == 0 && a->debt > 4000) return a->age + 974;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 0] * 3;
    amount = (amount * 81 + a->visits) % 1009;
    history[amount % 32] = (a->limit + 68) % 1000;
    return amount % 100000;
}

static int64_t rule_85(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->visits + 477) % 1000;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 2] * 7;
    if (a->debt < 850) a->score = (a->score + amount) % 7652;
    if (a->debt > a->score) amount = amount + a->debt - a->score; else amount = amount + 59;
    return amount % 100000;
}

static int64_t rule_86(Account *a, int64_t *history, int64_t amount) {
    if (a->debt < 2722) a->score = (a->score + amount) % 9145;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 10] * 7;
    history[amount % 32] = (a->balance + 102) % 1000;
    amount = (amount * 26 + a->age) % 4999;
    return amount % 100000;
}

static int64_t rule_87(Account *a, int64_t *history, int64_t amount) {
    if (amount % 10 == 0 && a->limit > 4000) return a->score + 787;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 1] * 7;
    if (a->age > a->debt) amount = amount + a->age - a->debt; else amount = amount + 67;
    if (a->debt < 628) a->visits = (a->visits + amount) % 7064;
    return amount % 100000;
}

static int64_t rule_88(Account *a, int64_t *history, int64_t amount) {
    if (a->age > a->score) amount = amount + a->age - a->score; else amount = amount + 74;
    history[amount % 32] = (a->limit + 185) % 1000;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 24] * 3;
    if (a->age < 923) a->limit = (a->limit + amount) % 5395;
    return amount % 100000;
}

static int64_t rule_89(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 21] * 7;
    if (a->visits > a->balance) amount = amount + a->visits - a->balance; else amount = amount + 96;
    if (amount % 11 == 0 && a->balance > 4000) return a->limit + 298;
    if (a->debt < 1970) a->visits = (a->visits + amount) % 8421;
    return amount % 100000;
}

static int64_t rule_90(Account *a, int64_t *history, int64_t amount) {
    if (a->age > a->limit) amount = amount + a->age - a->limit; else amount = amount + 79;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 0] * 2;
    amount = (amount * 3 + a->debt) % 9973;
    history[amount % 32] = (a->score + 55) % 1000;
    return amount % 100000;
}

static int64_t rule_91(Account *a, int64_t *history, int64_t amount) {
    if (a->debt > a->score) amount = amount + a->debt - a->score; else amount = amount + 76;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 6] * 7;
    if (a->debt < 849) a->age = (a->age + amount) % 6103;
    history[amount % 32] = (a->balance + 480) % 1000;
    return amount % 100000;
}

static int64_t rule_92(Account *a, int64_t *history, int64_t amount) {
    if (a->balance < 792) a->visits = (a->visits + amount) % 7209;
    if (amount % 7 == 0 && a->age > 4000) return a->score + 58;
    history[amount % 32] = (a->visits + 421) % 1000;
    amount = (amount * 74 + a->score) % 10007;
    return amount % 100000;
}

static int64_t rule_93(Account *a, int64_t *history, int64_t amount) {
    if (a->limit > a->balance) amount = amount + a->limit - a->balance; else amount = amount + 6;
    if (amount % 7 == 0 && a->balance > 4000) return a->debt + 416;
    history[amount % 32] = (a->limit + 122) % 1000;
    amount = (amount * 23 + a->balance) % 1009;
    return amount % 100000;
}

static int64_t rule_94(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 55 + a->limit) % 10007;
    if (a->debt > a->limit) amount = amount + a->debt - a->limit; else amount = amount + 66;
    if (a->score < 1429) a->balance = (a->balance + amount) % 5397;
    if (amount % 29 == 0 && a->visits > 4000) return a->age + 552;
    return amount % 100000;
}

static int64_t rule_95(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 62 + a->balance) % 10007;
    history[amount % 32] = (a->limit + 116) % 1000;
    if (a->balance > a->score) amount = amount + a->balance - a->score; else amount = amount + 30;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 3] * 7;
    return amount % 100000;
}

static int64_t rule_96(Account *a, int64_t *history, int64_t amount) {
    if (amount % 28 == 0 && a->visits > 4000) return a->debt + 447;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 8] * 6;
    amount = (amount * 85 + a->limit) % 1009;
    if (a->debt < 895) a->balance = (a->balance + amount) % 7132;
    return amount % 100000;
}

static int64_t rule_97(Account *a, int64_t *history, int64_t amount) {
    if (a->score < 1792) a->limit = (a->limit + amount) % 7691;
    if (amount % 19 == 0 && a->debt > 4000) return a->limit + 930;
    if (a->visits > a->debt) amount = amount + a->visits - a->debt; else amount = amount + 61;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 16] * 2;
    return amount % 100000;
}

static int64_t rule_98(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 42 + a->limit) % 10007;
    history[amount % 32] = (a->debt + 300) % 1000;
    if (a->balance < 902) a->debt = (a->debt + amount) % 6184;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 0] * 3;
    return amount % 100000;
}

static int64_t rule_99(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 21 + a->visits) % 1009;
    if (a->balance > a->visits) amount = amount + a->balance - a->visits; else amount = amount + 18;
    if (a->visits < 2796) a->visits = (a->visits + amount) % 5349;
    history[amount % 32] = (a->visits + 35) % 1000;
    return amount % 100000;
}

static int64_t rule_100(Account *a, int64_t *history, int64_t amount) {
    if (amount % 24 == 0 && a->score > 4000) return a->limit + 913;
    amount = (amount * 88 + a->balance) % 10007;
    if (a->balance > a->limit) amount = amount + a->balance - a->limit; else amount = amount + 27;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 3] * 2;
    return amount % 100000;
}

static int64_t rule_101(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 15 + a->limit) % 1009;
    if (amount % 16 == 0 && a->visits > 4000) return a->limit + 327;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 13] * 6;
    if (a->balance < 1251) a->score = (a->score + amount) % 7315;
    return amount % 100000;
}

static int64_t rule_102(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 67 + a->age) % 9973;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 23] * 2;
    if (a->age > a->balance) amount = amount + a->age - a->balance; else amount = amount + 56;
    history[amount % 32] = (a->debt + 396) % 1000;
    return amount % 100000;
}

static int64_t rule_103(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 9 + a->debt) % 4999;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 18] * 6;
    history[amount % 32] = (a->limit + 224) % 1000;
    if (a->balance > a->debt) amount = amount + a->balance - a->debt; else amount = amount + 26;
    return amount % 100000;
}

static int64_t rule_104(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 3] * 9;
    amount = (amount * 91 + a->limit) % 10007;
    if (a->debt > a->score) amount = amount + a->debt - a->score; else amount = amount + 66;
    if (a->score < 850) a->debt = (a->debt + amount) % 7324;
    return amount % 100000;
}

static int64_t rule_105(Account *a, int64_t *history, int64_t amount) {
    if (a->balance < 531) a->visits = (a->visits + amount) % 9016;
    if (amount % 10 == 0 && a->visits > 4000) return a->debt + 644;
    history[amount % 32] = (a->score + 183) % 1000;
    amount = (amount * 15 + a->age) % 10007;
    return amount % 100000;
}

static int64_t rule_106(Account *a, int64_t *history, int64_t amount) {
    if (amount % 13 == 0 && a->balance > 4000) return a->score + 311;
    amount = (amount * 36 + a->age) % 4999;
    history[amount % 32] = (a->age + 453) % 1000;
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 14] * 4;
    return amount % 100000;
}

static int64_t rule_107(Account *a, int64_t *history, int64_t amount) {
    if (a->debt > a->score) amount = amount + a->debt - a->score; else amount = amount + 67;
    if (amount % 28 == 0 && a->limit > 4000) return a->age + 568;
    amount = (amount * 97 + a->score) % 4999;
    if (a->age < 1253) a->age = (a->age + amount) % 9744;
    return amount % 100000;
}

static int64_t rule_108(Account *a, int64_t *history, int64_t amount) {
    if (a->visits < 1174) a->visits = (a->visits + amount) % 9159;
    if (amount % 16 == 0 && a->limit > 4000) return a->score + 773;
    for (int64_t i = 0; i < 6; i++) amount = amount + history[i + 4] * 4;
    if (a->limit > a->score) amount = amount + a->limit - a->score; else amount = amount + 78;
    return amount % 100000;
}

static int64_t rule_109(Account *a, int64_t *history, int64_t amount) {
    if (a->score > a->limit) amount = amount + a->score - a->limit; else amount = amount + 34;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 5] * 3;
    if (a->limit < 818) a->age = (a->age + amount) % 6215;
    amount = (amount * 41 + a->visits) % 9973;
    return amount % 100000;
}

static int64_t rule_110(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->visits + 467) % 1000;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 8] * 5;
    if (a->age < 338) a->age = (a->age + amount) % 5103;
    amount = (amount * 54 + a->age) % 4999;
    return amount % 100000;
}

static int64_t rule_111(Account *a, int64_t *history, int64_t amount) {
    if (a->limit > a->score) amount = amount + a->limit - a->score; else amount = amount + 78;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 0] * 5;
    history[amount % 32] = (a->age + 359) % 1000;
    amount = (amount * 76 + a->debt) % 10007;
    return amount % 100000;
}

static int64_t rule_112(Account *a, int64_t *history, int64_t amount) {
    if (a->limit < 708) a->visits = (a->visits + amount) % 8718;
    if (a->age > a->score) amount = amount + a->age - a->score; else amount = amount + 34;
    if (amount % 10 == 0 && a->visits > 4000) return a->visits + 917;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 7] * 8;
    return amount % 100000;
}

static int64_t rule_113(Account *a, int64_t *history, int64_t amount) {
    if (amount % 7 == 0 && a->age > 4000) return a->age + 637;
    if (a->age < 2965) a->debt = (a->debt + amount) % 6499;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 24] * 2;
    if (a->age > a->visits) amount = amount + a->age - a->visits; else amount = amount + 14;
    return amount % 100000;
}

static int64_t rule_114(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 94 + a->limit) % 9973;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 18] * 9;
    if (a->debt < 2148) a->limit = (a->limit + amount) % 9195;
    if (amount % 18 == 0 && a->balance > 4000) return a->visits + 535;
    return amount % 100000;
}

static int64_t rule_115(Account *a, int64_t *history, int64_t amount) {
    for (int64_t i = 0; i < 3; i++) amount = amount + history[i + 12] * 3;
    history[amount % 32] = (a->visits + 315) % 1000;
    if (a->score > a->balance) amount = amount + a->score - a->balance; else amount = amount + 33;
    amount = (amount * 38 + a->age) % 10007;
    return amount % 100000;
}

static int64_t rule_116(Account *a, int64_t *history, int64_t amount) {
    amount = (amount * 56 + a->visits) % 9973;
    if (amount % 10 == 0 && a->debt > 4000) return a->score + 230;
    if (a->score > a->age) amount = amount + a->score - a->age; else amount = amount + 68;
    if (a->limit < 2092) a->age = (a->age + amount) % 6736;
    return amount % 100000;
}

static int64_t rule_117(Account *a, int64_t *history, int64_t amount) {
    if (a->limit < 2830) a->age = (a->age + amount) % 9604;
    if (amount % 11 == 0 && a->visits > 4000) return a->limit + 362;
    amount = (amount * 88 + a->visits) % 10007;
    for (int64_t i = 0; i < 5; i++) amount = amount + history[i + 9] * 4;
    return amount % 100000;
}

static int64_t rule_118(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->visits + 193) % 1000;
    for (int64_t i = 0; i < 4; i++) amount = amount + history[i + 13] * 4;
    if (a->age < 1351) a->balance = (a->balance + amount) % 7932;
    if (amount % 16 == 0 && a->limit > 4000) return a->visits + 329;
    return amount % 100000;
}

static int64_t rule_119(Account *a, int64_t *history, int64_t amount) {
    history[amount % 32] = (a->visits + 44) % 1000;
    if (amount % 11 == 0 && a->visits > 4000) return a->score + 952;
    if (a->score > a->age) amount = amount + a->score - a->age; else amount = amount + 8;
    for (int64_t i = 0; i < 2; i++) amount = amount + history[i + 18] * 7;
    return amount % 100000;
}

static int64_t policy_0(Account *a, int64_t *history, int64_t amount) {
    amount = rule_0(a, history, amount);
    amount = rule_1(a, history, amount);
    amount = rule_2(a, history, amount);
    amount = rule_3(a, history, amount);
    amount = rule_4(a, history, amount);
    amount = rule_5(a, history, amount);
    amount = rule_6(a, history, amount);
    amount = rule_7(a, history, amount);
    amount = rule_8(a, history, amount);
    amount = rule_9(a, history, amount);
    amount = rule_10(a, history, amount);
    amount = rule_11(a, history, amount);
    return amount;
}

static int64_t policy_1(Account *a, int64_t *history, int64_t amount) {
    amount = rule_12(a, history, amount);
    amount = rule_13(a, history, amount);
    amount = rule_14(a, history, amount);
    amount = rule_15(a, history, amount);
    amount = rule_16(a, history, amount);
    amount = rule_17(a, history, amount);
    amount = rule_18(a, history, amount);
    amount = rule_19(a, history, amount);
    amount = rule_20(a, history, amount);
    amount = rule_21(a, history, amount);
    amount = rule_22(a, history, amount);
    amount = rule_23(a, history, amount);
    return amount;
}

static int64_t policy_2(Account *a, int64_t *history, int64_t amount) {
    amount = rule_24(a, history, amount);
    amount = rule_25(a, history, amount);
    amount = rule_26(a, history, amount);
    amount = rule_27(a, history, amount);
    amount = rule_28(a, history, amount);
    amount = rule_29(a, history, amount);
    amount = rule_30(a, history, amount);
    amount = rule_31(a, history, amount);
    amount = rule_32(a, history, amount);
    amount = rule_33(a, history, amount);
    amount = rule_34(a, history, amount);
    amount = rule_35(a, history, amount);
    return amount;
}

static int64_t policy_3(Account *a, int64_t *history, int64_t amount) {
    amount = rule_36(a, history, amount);
    amount = rule_37(a, history, amount);
    amount = rule_38(a, history, amount);
    amount = rule_39(a, history, amount);
    amount = rule_40(a, history, amount);
    amount = rule_41(a, history, amount);
    amount = rule_42(a, history, amount);
    amount = rule_43(a, history, amount);
    amount = rule_44(a, history, amount);
    amount = rule_45(a, history, amount);
    amount = rule_46(a, history, amount);
    amount = rule_47(a, history, amount);
    return amount;
}

static int64_t policy_4(Account *a, int64_t *history, int64_t amount) {
    amount = rule_48(a, history, amount);
    amount = rule_49(a, history, amount);
    amount = rule_50(a, history, amount);
    amount = rule_51(a, history, amount);
    amount = rule_52(a, history, amount);
    amount = rule_53(a, history, amount);
    amount = rule_54(a, history, amount);
    amount = rule_55(a, history, amount);
    amount = rule_56(a, history, amount);
    amount = rule_57(a, history, amount);
    amount = rule_58(a, history, amount);
    amount = rule_59(a, history, amount);
    return amount;
}

static int64_t policy_5(Account *a, int64_t *history, int64_t amount) {
    amount = rule_60(a, history, amount);
    amount = rule_61(a, history, amount);
    amount = rule_62(a, history, amount);
    amount = rule_63(a, history, amount);
    amount = rule_64(a, history, amount);
    amount = rule_65(a, history, amount);
    amount = rule_66(a, history, amount);
    amount = rule_67(a, history, amount);
    amount = rule_68(a, history, amount);
    amount = rule_69(a, history, amount);
    amount = rule_70(a, history, amount);
    amount = rule_71(a, history, amount);
    return amount;
}

static int64_t policy_6(Account *a, int64_t *history, int64_t amount) {
    amount = rule_72(a, history, amount);
    amount = rule_73(a, history, amount);
    amount = rule_74(a, history, amount);
    amount = rule_75(a, history, amount);
    amount = rule_76(a, history, amount);
    amount = rule_77(a, history, amount);
    amount = rule_78(a, history, amount);
    amount = rule_79(a, history, amount);
    amount = rule_80(a, history, amount);
    amount = rule_81(a, history, amount);
    amount = rule_82(a, history, amount);
    amount = rule_83(a, history, amount);
    return amount;
}

static int64_t policy_7(Account *a, int64_t *history, int64_t amount) {
    amount = rule_84(a, history, amount);
    amount = rule_85(a, history, amount);
    amount = rule_86(a, history, amount);
    amount = rule_87(a, history, amount);
    amount = rule_88(a, history, amount);
    amount = rule_89(a, history, amount);
    amount = rule_90(a, history, amount);
    amount = rule_91(a, history, amount);
    amount = rule_92(a, history, amount);
    amount = rule_93(a, history, amount);
    amount = rule_94(a, history, amount);
    amount = rule_95(a, history, amount);
    return amount;
}

static int64_t policy_8(Account *a, int64_t *history, int64_t amount) {
    amount = rule_96(a, history, amount);
    amount = rule_97(a, history, amount);
    amount = rule_98(a, history, amount);
    amount = rule_99(a, history, amount);
    amount = rule_100(a, history, amount);
    amount = rule_101(a, history, amount);
    amount = rule_102(a, history, amount);
    amount = rule_103(a, history, amount);
    amount = rule_104(a, history, amount);
    amount = rule_105(a, history, amount);
    amount = rule_106(a, history, amount);
    amount = rule_107(a, history, amount);
    return amount;
}

static int64_t policy_9(Account *a, int64_t *history, int64_t amount) {
    amount = rule_108(a, history, amount);
    amount = rule_109(a, history, amount);
    amount = rule_110(a, history, amount);
    amount = rule_111(a, history, amount);
    amount = rule_112(a, history, amount);
    amount = rule_113(a, history, amount);
    amount = rule_114(a, history, amount);
    amount = rule_115(a, history, amount);
    amount = rule_116(a, history, amount);
    amount = rule_117(a, history, amount);
    amount = rule_118(a, history, amount);
    amount = rule_119(a, history, amount);
    return amount;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t (*policies[])(Account *, int64_t *, int64_t) = {
        policy_0, policy_1, policy_2, policy_3, policy_4,
        policy_5, policy_6, policy_7, policy_8, policy_9
    };
    Account accounts[100];
    for (int64_t i = 0; i < 100; i++) accounts[i] = (Account){.balance = next_random() % 9000, .limit = 5000, .age = i};
    int64_t history[32] = {0}, hash = 0, total = 0;
    for (int64_t i = 0; i < n; i++) {
        Account *account = &accounts[next_random() % 100];
        hash = (hash * 31 + policies[i % 10](account, history, next_random() % 10000)) % 1000000007;
    }
    for (int64_t i = 0; i < 100; i++) total += accounts[i].balance;
    printf("%" PRId64 " %" PRId64 "\n", hash, total);
}

-- A large program with a flat profile: n payments each pass one of 10 policies of 12 rules. The rules were drawn
-- at random. Prints a hash of the amounts and the sum of the balances.

local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function rule_0(a, history, amount)
  for i = 0, 1 do amount = amount + history[i + 2 + 1] * 3 end
  if a.score < 437 then a.debt = (a.debt + amount) % 9156 end
  history[amount % 32 + 1] = (a.limit + 20) % 1000
  if amount % 20 == 0 and a.balance > 4000 then return a.age + 72 end
  return amount % 100000
end

local function rule_1(a, history, amount)
  if a.debt < 1114 then a.balance = (a.balance + amount) % 9775 end
  amount = (amount * 10 + a.debt) % 10007
  history[amount % 32 + 1] = (a.balance + 500) % 1000
  if a.limit > a.balance then amount = amount + a.limit - a.balance else amount = amount + 72 end
  return amount % 100000
end

local function rule_2(a, history, amount)
  if a.debt < 2538 then a.balance = (a.balance + amount) % 7527 end
  for i = 0, 5 do amount = amount + history[i + 21 + 1] * 4 end
  history[amount % 32 + 1] = (a.balance + 298) % 1000
  amount = (amount * 76 + a.visits) % 4999
  return amount % 100000
end

local function rule_3(a, history, amount)
  for i = 0, 1 do amount = amount + history[i + 19 + 1] * 5 end
  amount = (amount * 66 + a.visits) % 10007
  if a.score > a.age then amount = amount + a.score - a.age else amount = amount + 75 end
  if amount % 16 == 0 and a.age > 4000 then return a.score + 255 end
  return amount % 100000
end

local function rule_4(a, history, amount)
  if a.score < 2227 then a.debt = (a.debt + amount) % 7813 end
  if amount % 16 == 0 and a.visits > 4000 then return a.age + 624 end
  amount = (amount * 12 + a.balance) % 10007
  for i = 0, 2 do amount = amount + history[i + 24 + 1] * 7 end
  return amount % 100000
end

local function rule_5(a, history, amount)
  if a.visits < 2485 then a.balance = (a.balance + amount) % 9694 end
  history[amount % 32 + 1] = (a.score + 175) % 1000
  if a.visits > a.score then amount = amount + a.visits - a.score else amount = amount + 77 end
  amount = (amount * 66 + a.debt) % 10007
  return amount % 100000
end

local function rule_6(a, history, amount)
  amount = (amount * 92 + a.visits) % 1009
  if amount % 29 == 0 and a.balance > 4000 then return a.visits + 318 end
  for i = 0, 5 do amount = amount + history[i + 21 + 1] * 9 end
  if a.score < 1780 then a.visits = (a.visits + amount) % 7842 end
  return amount % 100000
end

local function rule_7(a, history, amount)
  amount = (amount * 81 + a.balance) % 10007
  history[amount % 32 + 1] = (a.balance + 112) % 1000
  for i = 0, 3 do amount = amount + history[i + 4 + 1] * 5 end
  if amount % 22 == 0 and a.age > 4000 then return a.age + 83 end
  return amount % 100000
end

local function rule_8(a, history, amount)
  if a.score < 1963 then a.limit = (a.limit + amount) % 9507 end
  history[amount % 32 + 1] = (a.score + 362) % 1000
  if a.age > a.score then amount = amount + a.age - a.score else amount = amount + 88 end
  for i = 0, 4 do amount = amount + history[i + 7 + 1] * 4 end
  return amount % 100000
end

local function rule_9(a, history, amount)
  amount = (amount * 87 + a.limit) % 1009
  if a.age < 946 then a.debt = (a.debt + amount) % 7152 end
  if a.score > a.balance then amount = amount + a.score - a.balance else amount = amount + 19 end
  if amount % 18 == 0 and a.age > 4000 then return a.debt + 625 end
  return amount % 100000
end

local function rule_10(a, history, amount)
  if a.debt > a.visits then amount = amount + a.debt - a.visits else amount = amount + 84 end
  for i = 0, 1 do amount = amount + history[i + 14 + 1] * 8 end
  if a.age < 1814 then a.age = (a.age + amount) % 5848 end
  if amount % 19 == 0 and a.age > 4000 then return a.visits + 64 end
  return amount % 100000
end

local function rule_11(a, history, amount)
  if a.limit < 1592 then a.balance = (a.balance + amount) % 9921 end
  amount = (amount * 9 + a.balance) % 1009
  if amount % 24 == 0 and a.debt > 4000 then return a.limit + 104 end
  history[amount % 32 + 1] = (a.score + 315) % 1000
  return amount % 100000
end

local function rule_12(a, history, amount)
  amount = (amount * 51 + a.limit) % 9973
  if amount % 18 == 0 and a.score > 4000 then return a.debt + 486 end
  if a.balance < 2199 then a.balance = (a.balance + amount) % 8817 end
  for i = 0, 4 do amount = amount + history[i + 15 + 1] * 6 end
  return amount % 100000
end

local function rule_13(a, history, amount)
  amount = (amount * 46 + a.visits) % 9973
  if a.age < 861 then a.visits = (a.visits + amount) % 9229 end
  if amount % 23 == 0 and a.balance > 4000 then return a.limit + 371 end
  for i = 0, 2 do amount = amount + history[i + 22 + 1] * 2 end
  return amount % 100000
end

local function rule_14(a, history, amount)
  if a.score > a.debt then amount = amount + a.score - a.debt else amount = amount + 47 end
  for i = 0, 2 do amount = amount + history[i + 11 + 1] * 5 end
  amount = (amount * 71 + a.debt) % 9973
  if amount % 26 == 0 and a.visits > 4000 then return a.limit + 831 end
  return amount % 100000
end

local function rule_15(a, history, amount)
  if a.limit < 2320 then a.limit = (a.limit + amount) % 9036 end
  if amount % 7 == 0 and a.score > 4000 then return a.visits + 29 end
  history[amount % 32 + 1] = (a.score + 242) % 1000
  for i = 0, 3 do amount = amount + history[i + 6 + 1] * 7 end
  return amount % 100000
end

local function rule_16(a, history, amount)
  history[amount % 32 + 1] = (a.limit + 53) % 1000
  for i = 0, 2 do amount = amount + history[i + 15 + 1] * 5 end
  if a.score > a.limit then amount = amount + a.score - a.limit else amount = amount + 62 end
  amount = (amount * 82 + a.debt) % 1009
  return amount % 100000
end

local function rule_17(a, history, amount)
  history[amount % 32 + 1] = (a.balance + 466) % 1000
  for i = 0, 4 do amount = amount + history[i + 25 + 1] * 5 end
  amount = (amount * 64 + a.limit) % 10007
  if a.visits > a.score then amount = amount + a.visits - a.score else amount = amount + 12 end
  return amount % 100000
end

local function rule_18(a, history, amount)
  if amount % 30 == 0 and a.visits > 4000 then return a.balance + 163 end
  history[amount % 32 + 1] = (a.limit + 66) % 1000
  if a.balance > a.limit then amount = amount + a.balance - a.limit else amount = amount + 76 end
  if a.age < 798 then a.visits = (a.visits + amount) % 9881 end
  return amount % 100000
end

local function rule_19(a, history, amount)
  history[amount % 32 + 1] = (a.debt + 68) % 1000
  for i = 0, 1 do amount = amount + history[i + 0 + 1] * 3 end
  if a.debt < 770 then a.visits = (a.visits + amount) % 8553 end
  if a.limit > a.visits then amount = amount + a.limit - a.visits else amount = amount + 4 end
  return amount % 100000
end

local function rule_20(a, history, amount)
  for i = 0, 2 do amount = amount + history[i + 24 + 1] * 7 end
  if a.score < 1916 then a.debt = (a.debt + amount) % 6073 end
  if amount % 18 == 0 and a.balance > 4000 then return a.visits + 920 end
  history[amount % 32 + 1] = (a.age + 340) % 1000
  return amount % 100000
end

local function rule_21(a, history, amount)
  if a.limit > a.debt then amount = amount + a.limit - a.debt else amount = amount + 20 end
  if amount % 7 == 0 and a.debt > 4000 then return a.debt + 894 end
  history[amount % 32 + 1] = (a.age + 398) % 1000
  for i = 0, 2 do amount = amount + history[i + 19 + 1] * 2 end
  return amount % 100000
end

local function rule_22(a, history, amount)
  if a.debt < 692 then a.visits = (a.visits + amount) % 9558 end
  if amount % 28 == 0 and a.balance > 4000 then return a.score + 531 end
  if a.debt > a.visits then amount = amount + a.debt - a.visits else amount = amount + 62 end
  history[amount % 32 + 1] = (a.balance + 453) % 1000
  return amount % 100000
end

local function rule_23(a, history, amount)
  if a.score > a.balance then amount = amount + a.score - a.balance else amount = amount + 99 end
  amount = (amount * 15 + a.debt) % 10007
  if a.debt < 459 then a.balance = (a.balance + amount) % 8631 end
  if amount % 23 == 0 and a.score > 4000 then return a.debt + 621 end
  return amount % 100000
end

local function rule_24(a, history, amount)
  if a.debt > a.visits then amount = amount + a.debt - a.visits else amount = amount + 62 end
  if a.debt < 2343 then a.limit = (a.limit + amount) % 7126 end
  for i = 0, 5 do amount = amount + history[i + 6 + 1] * 9 end
  if amount % 10 == 0 and a.limit > 4000 then return a.age + 402 end
  return amount % 100000
end

local function rule_25(a, history, amount)
  history[amount % 32 + 1] = (a.limit + 220) % 1000
  for i = 0, 1 do amount = amount + history[i + 6 + 1] * 6 end
  amount = (amount * 18 + a.limit) % 9973
  if a.limit > a.score then amount = amount + a.limit - a.score else amount = amount + 18 end
  return amount % 100000
end

local function rule_26(a, history, amount)
  history[amount % 32 + 1] = (a.age + 84) % 1000
  if a.visits < 861 then a.limit = (a.limit + amount) % 8535 end
  amount = (amount * 68 + a.age) % 9973
  if a.age > a.limit then amount = amount + a.age - a.limit else amount = amount + 46 end
  return amount % 100000
end

local function rule_27(a, history, amount)
  for i = 0, 3 do amount = amount + history[i + 17 + 1] * 9 end
  amount = (amount * 59 + a.visits) % 1009
  if amount % 23 == 0 and a.age > 4000 then return a.score + 639 end
  if a.score > a.debt then amount = amount + a.score - a.debt else amount = amount + 9 end
  return amount % 100000
end

local function rule_28(a, history, amount)
  amount = (amount * 36 + a.score) % 1009
  if a.limit < 730 then a.score = (a.score + amount) % 8459 end
  if amount % 19 == 0 and a.visits > 4000 then return a.score + 153 end
  history[amount % 32 + 1] = (a.debt + 471) % 1000
  return amount % 100000
end

local function rule_29(a, history, amount)
  if a.score > a.balance then amount = amount + a.score - a.balance else amount = amount + 36 end
  if amount % 12 == 0 and a.balance > 4000 then return a.visits + 436 end
  history[amount % 32 + 1] = (a.balance + 138) % 1000
  for i = 0, 1 do amount = amount + history[i + 20 + 1] * 3 end
  return amount % 100000
end

local function rule_30(a, history, amount)
  for i = 0, 3 do amount = amount + history[i + 3 + 1] * 9 end
  amount = (amount * 4 + a.score) % 10007
  if a.score < 729 then a.debt = (a.debt + amount) % 5353 end
  if a.debt > a.limit then amount = amount + a.debt - a.limit else amount = amount + 15 end
  return amount % 100000
end

local function rule_31(a, history, amount)
  if a.limit < 2775 then a.score = (a.score + amount) % 7498 end
  for i = 0, 5 do amount = amount + history[i + 24 + 1] * 5 end
  amount = (amount * 40 + a.age) % 4999
  history[amount % 32 + 1] = (a.score + 178) % 1000
  return amount % 100000
end

local function rule_32(a, history, amount)
  amount = (amount * 5 + a.visits) % 4999
  for i = 0, 5 do amount = amount + history[i + 15 + 1] * 5 end
  if amount % 28 == 0 and a.age > 4000 then return a.balance + 839 end
  history[amount % 32 + 1] = (a.visits + 222) % 1000
  return amount % 100000
end

local function rule_33(a, history, amount)
  if amount % 13 == 0 and a.score > 4000 then return a.visits + 236 end
  history[amount % 32 + 1] = (a.score + 102) % 1000
  if a.visits > a.limit then amount = amount + a.visits - a.limit else amount = amount + 52 end
  for i = 0, 3 do amount = amount + history[i + 1 + 1] * 4 end
  return amount % 100000
end

local function rule_34(a, history, amount)
  amount = (amount * 23 + a.balance) % 1009
  if amount % 23 == 0 and a.visits > 4000 then return a.age + 687 end
  for i = 0, 3 do amount = amount + history[i + 19 + 1] * 5 end
  if a.visits < 385 then a.score = (a.score + amount) % 8763 end
  return amount % 100000
end

local function rule_35(a, history, amount)
  if a.balance < 1691 then a.score = (a.score + amount) % 7694 end
  if amount % 14 == 0 and a.debt > 4000 then return a.score + 36 end
  for i = 0, 3 do amount = amount + history[i + 6 + 1] * 7 end
  if a.limit > a.balance then amount = amount + a.limit - a.balance else amount = amount + 43 end
  return amount % 100000
end

local function rule_36(a, history, amount)
  history[amount % 32 + 1] = (a.debt + 336) % 1000
  amount = (amount * 28 + a.limit) % 1009
  if amount % 9 == 0 and a.balance > 4000 then return a.score + 148 end
  if a.age < 370 then a.debt = (a.debt + amount) % 8227 end
  return amount % 100000
end

local function rule_37(a, history, amount)
  amount = (amount * 32 + a.balance) % 4999
  for i = 0, 5 do amount = amount + history[i + 12 + 1] * 7 end
  if a.visits > a.age then amount = amount + a.visits - a.age else amount = amount + 20 end
  history[amount % 32 + 1] = (a.score + 371) % 1000
  return amount % 100000
end

local function rule_38(a, history, amount)
  if a.debt > a.age then amount = amount + a.debt - a.age else amount = amount + 94 end
  if a.visits < 770 then a.debt = (a.debt + amount) % 9290 end
  amount = (amount * 67 + a.debt) % 1009
  for i = 0, 5 do amount = amount + history[i + 25 + 1] * 5 end
  return amount % 100000
end

local function rule_39(a, history, amount)
  amount = (amount * 84 + a.score) % 1009
  if amount % 24 == 0 and a.age > 4000 then return a.age + 52 end
  if a.visits > a.balance then amount = amount + a.visits - a.balance else amount = amount + 81 end
  history[amount % 32 + 1] = (a.debt + 349) % 1000
  return amount % 100000
end

local function rule_40(a, history, amount)
  if a.age < 2260 then a.balance = (a.balance + amount) % 9384 end
  history[amount % 32 + 1] = (a.balance + 338) % 1000
  for i = 0, 5 do amount = amount + history[i + 2 + 1] * 9 end
  amount = (amount * 35 + a.balance) % 9973
  return amount % 100000
end

local function rule_41(a, history, amount)
  if a.visits < 2223 then a.age = (a.age + amount) % 8133 end
  if amount % 28 == 0 and a.balance > 4000 then return a.age + 295 end
  if a.balance > a.debt then amount = amount + a.balance - a.debt else amount = amount + 81 end
  for i = 0, 2 do amount = amount + history[i + 2 + 1] * 4 end
  return amount % 100000
end

local function rule_42(a, history, amount)
  for i = 0, 5 do amount = amount + history[i + 4 + 1] * 2 end
  if amount % 22 == 0 and a.age > 4000 then return a.balance + 276 end
  if a.visits > a.balance then amount = amount + a.visits - a.balance else amount = amount + 89 end
  history[amount % 32 + 1] = (a.limit + 346) % 1000
  return amount % 100000
end

local function rule_43(a, history, amount)
  history[amount % 32 + 1] = (a.age + 239) % 1000
  for i = 0, 1 do amount = amount + history[i + 17 + 1] * 5 end
  if a.score > a.balance then amount = amount + a.score - a.balance else amount = amount + 61 end
  if a.balance < 2079 then a.score = (a.score + amount) % 5626 end
  return amount % 100000
end

local function rule_44(a, history, amount)
  if a.limit > a.visits then amount = amount + a.limit - a.visits else amount = amount + 10 end
  history[amount % 32 + 1] = (a.debt + 47) % 1000
  for i = 0, 2 do amount = amount + history[i + 23 + 1] * 6 end
  if a.score < 2671 then a.limit = (a.limit + amount) % 9167 end
  return amount % 100000
end

local function rule_45(a, history, amount)
  for i = 0, 4 do amount = amount + history[i + 15 + 1] * 8 end
  amount = (amount * 6 + a.limit) % 1009
  if amount % 21 == 0 and a.age > 4000 then return a.visits + 416 end
  if a.score > a.limit then amount = amount + a.score - a.limit else amount = amount + 54 end
  return amount % 100000
end

local function rule_46(a, history, amount)
  for i = 0, 3 do amount = amount + history[i + 0 + 1] * 7 end
  history[amount % 32 + 1] = (a.score + 430) % 1000
  if amount % 13 == 0 and a.age > 4000 then return a.balance + 731 end
  amount = (amount * 4 + a.visits) % 9973
  return amount % 100000
end

local function rule_47(a, history, amount)
  for i = 0, 4 do amount = amount + history[i + 18 + 1] * 3 end
  if amount % 31 == 0 and a.score > 4000 then return a.age + 282 end
  amount = (amount * 9 + a.score) % 1009
  if a.balance < 1369 then a.visits = (a.visits + amount) % 6219 end
  return amount % 100000
end

local function rule_48(a, history, amount)
  if a.score < 1729 then a.limit = (a.limit + amount) % 8504 end
  for i = 0, 1 do amount = amount + history[i + 25 + 1] * 8 end
  history[amount % 32 + 1] = (a.debt + 282) % 1000
  if a.limit > a.balance then amount = amount + a.limit - a.balance else amount = amount + 7 end
  return amount % 100000
end

local function rule_49(a, history, amount)
  if amount % 16 == 0 and a.limit > 4000 then return a.visits + 498 end
  history[amount % 32 + 1] = (a.balance + 467) % 1000
  if a.debt > a.limit then amount = amount + a.debt - a.limit else amount = amount + 22 end
  for i = 0, 4 do amount = amount + history[i + 13 + 1] * 7 end
  return amount % 100000
end

local function rule_50(a, history, amount)
  for i = 0, 3 do amount = amount + history[i + 12 + 1] * 5 end
  if amount % 24 == 0 and a.score > 4000 then return a.age + 685 end
  if a.age > a.balance then amount = amount + a.age - a.balance else amount = amount + 22 end
  history[amount % 32 + 1] = (a.visits + 83) % 1000
  return amount % 100000
end

local function rule_51(a, history, amount)
  amount = (amount * 31 + a.age) % 9973
  if a.age < 771 then a.age = (a.age + amount) % 9487 end
  history[amount % 32 + 1] = (a.limit + 125) % 1000
  for i = 0, 1 do amount = amount + history[i + 5 + 1] * 7 end
  return amount % 100000
end

local function rule_52(a, history, amount)
  if a.score > a.visits then amount = amount + a.score - a.visits else amount = amount + 73 end
  amount = (amount * 28 + a.balance) % 10007
  for i = 0, 4 do amount = amount + history[i + 13 + 1] * 5 end
  if amount % 17 == 0 and a.age > 4000 then return a.score + 771 end
  return amount % 100000
end

local function rule_53(a, history, amount)
  amount = (amount * 49 + a.limit) % 4999
  history[amount % 32 + 1] = (a.balance + 139) % 1000
  for i = 0, 2 do amount = amount + history[i + 12 + 1] * 8 end
  if a.visits > a.age then amount = amount + a.visits - a.age else amount = amount + 56 end
  return amount % 100000
end

local function rule_54(a, history, amount)
  for i = 0, 4 do amount = amount + history[i + 22 + 1] * 9 end
  amount = (amount * 78 + a.age) % 1009
  if a.balance < 2362 then a.age = (a.age + amount) % 8835 end
  if a.age > a.limit then amount = amount + a.age - a.limit else amount = amount + 14 end
  return amount % 100000
end

local function rule_55(a, history, amount)
  if a.visits < 2851 then a.balance = (a.balance + amount) % 8746 end
  if amount % 31 == 0 and a.balance > 4000 then return a.debt + 41 end
  if a.balance > a.limit then amount = amount + a.balance - a.limit else amount = amount + 30 end
  for i = 0, 5 do amount = amount + history[i + 1 + 1] * 6 end
  return amount % 100000
end

local function rule_56(a, history, amount)
  if a.balance < 488 then a.balance = (a.balance + amount) % 7460 end
  for i = 0, 5 do amount = amount + history[i + 18 + 1] * 5 end
  history[amount % 32 + 1] = (a.age + 134) % 1000
  if a.limit > a.debt then amount = amount + a.limit - a.debt else amount = amount + 1 end
  return amount % 100000
end

local function rule_57(a, history, amount)
  amount = (amount * 38 + a.score) % 4999
  if a.age > a.debt then amount = amount + a.age - a.debt else amount = amount + 31 end
  for i = 0, 5 do amount = amount + history[i + 7 + 1] * 2 end
  if a.age < 2860 then a.visits = (a.visits + amount) % 7518 end
  return amount % 100000
end

local function rule_58(a, history, amount)
  amount = (amount * 89 + a.visits) % 10007
  if amount % 14 == 0 and a.balance > 4000 then return a.score + 684 end
  if a.age < 1128 then a.score = (a.score + amount) % 9038 end
  history[amount % 32 + 1] = (a.balance + 357) % 1000
  return amount % 100000
end

local function rule_59(a, history, amount)
  for i = 0, 4 do amount = amount + history[i + 6 + 1] * 2 end
  history[amount % 32 + 1] = (a.score + 379) % 1000
  if amount % 13 == 0 and a.debt > 4000 then return a.balance + 508 end
  if a.limit > a.score then amount = amount + a.limit - a.score else amount = amount + 99 end
  return amount % 100000
end

local function rule_60(a, history, amount)
  if a.score < 646 then a.score = (a.score + amount) % 9061 end
  if amount % 14 == 0 and a.debt > 4000 then return a.limit + 497 end
  history[amount % 32 + 1] = (a.age + 467) % 1000
  amount = (amount * 88 + a.balance) % 4999
  return amount % 100000
end

local function rule_61(a, history, amount)
  history[amount % 32 + 1] = (a.debt + 73) % 1000
  amount = (amount * 56 + a.balance) % 1009
  if a.limit < 2041 then a.age = (a.age + amount) % 7573 end
  if a.visits > a.balance then amount = amount + a.visits - a.balance else amount = amount + 11 end
  return amount % 100000
end

local function rule_62(a, history, amount)
  if a.visits < 2115 then a.debt = (a.debt + amount) % 5261 end
  for i = 0, 3 do amount = amount + history[i + 21 + 1] * 8 end
  if amount % 21 == 0 and a.score > 4000 then return a.score + 174 end
  amount = (amount * 16 + a.balance) % 1009
  return amount % 100000
end

local function rule_63(a, history, amount)
  for i = 0, 1 do amount = amount + history[i + 17 + 1] * 5 end
  amount = (amount * 51 + a.score) % 9973
  if amount % 8 == 0 and a.age > 4000 then return a.balance + 723 end
  if a.age < 1726 then a.limit = (a.limit + amount) % 9436 end
  return amount % 100000
end

local function rule_64(a, history, amount)
  history[amount % 32 + 1] = (a.visits + 460) % 1000
  if a.age < 2787 then a.balance = (a.balance + amount) % 8365 end
  for i = 0, 2 do amount = amount + history[i + 25 + 1] * 8 end
  if a.balance > a.age then amount = amount + a.balance - a.age else amount = amount + 5 end
  return amount % 100000
end

local function rule_65(a, history, amount)
  history[amount % 32 + 1] = (a.limit + 383) % 1000
  amount = (amount * 11 + a.debt) % 9973
  if a.score > a.visits then amount = amount + a.score - a.visits else amount = amount + 43 end
  if a.debt < 1273 then a.balance = (a.balance + amount) % 7592 end
  return amount % 100000
end

local function rule_66(a, history, amount)
  for i = 0, 5 do amount = amount + history[i + 25 + 1] * 3 end
  if amount % 10 == 0 and a.balance > 4000 then return a.limit + 487 end
  amount = (amount * 94 + a.age) % 10007
  if a.score > a.age then amount = amount + a.score - a.age else amount = amount + 64 end
  return amount % 100000
end

local function rule_67(a, history, amount)
  if a.visits < 819 then a.score = (a.score + amount) % 9974 end
  history[amount % 32 + 1] = (a.limit + 168) % 1000
  if amount % 18 == 0 and a.score > 4000 then return a.age + 803 end
  amount = (amount * 79 + a.balance) % 4999
  return amount % 100000
end

local function rule_68(a, history, amount)
  history[amount % 32 + 1] = (a.balance + 333) % 1000
  if a.balance < 2463 then a.age = (a.age + amount) % 9461 end
  if a.score > a.limit then amount = amount + a.score - a.limit else amount = amount + 55 end
  if amount % 15 == 0 and a.balance > 4000 then return a.balance + 640 end
  return amount % 100000
end

local function rule_69(a, history, amount)
  amount = (amount * 66 + a.visits) % 10007
  if a.limit < 744 then a.limit = (a.limit + amount) % 8414 end
  if amount % 28 == 0 and a.age > 4000 then return a.debt + 241 end
  if a.visits > a.debt then amount = amount + a.visits - a.debt else amount = amount + 86 end
  return amount % 100000
end

local function rule_70(a, history, amount)
  amount = (amount * 75 + a.score) % 9973
  for i = 0, 3 do amount = amount + history[i + 23 + 1] * 6 end
  if a.limit > a.age then amount = amount + a.limit - a.age else amount = amount + 32 end
  if a.limit < 1164 then a.limit = (a.limit + amount) % 6256 end
  return amount % 100000
end

local function rule_71(a, history, amount)
  for i = 0, 1 do amount = amount + history[i + 12 + 1] * 6 end
  if a.limit > a.debt then amount = amount + a.limit - a.debt else amount = amount + 68 end
  if a.limit < 611 then a.visits = (a.visits + amount) % 8800 end
  history[amount % 32 + 1] = (a.balance + 53) % 1000
  return amount % 100000
end

local function rule_72(a, history, amount)
  amount = (amount * 50 + a.balance) % 9973
  history[amount % 32 + 1] = (a.limit + 62) % 1000
  if a.balance < 2659 then a.limit = (a.limit + amount) % 9777 end
  if a.limit > a.balance then amount = amount + a.limit - a.balance else amount = amount + 48 end
  return amount % 100000
end

local function rule_73(a, history, amount)
  if a.score > a.balance then amount = amount + a.score - a.balance else amount = amount + 14 end
  if a.visits < 2739 then a.debt = (a.debt + amount) % 7864 end
  history[amount % 32 + 1] = (a.limit + 20) % 1000
  for i = 0, 3 do amount = amount + history[i + 10 + 1] * 4 end
  return amount % 100000
end

local function rule_74(a, history, amount)
  amount = (amount * 79 + a.visits) % 4999
  if a.balance < 1875 then a.score = (a.score + amount) % 8045 end
  for i = 0, 2 do amount = amount + history[i + 19 + 1] * 6 end
  if amount % 8 == 0 and a.balance > 4000 then return a.limit + 815 end
  return amount % 100000
end

local function rule_75(a, history, amount)
  history[amount % 32 + 1] = (a.age + 52) % 1000
  if a.age > a.debt then amount = amount + a.age - a.debt else amount = amount + 20 end
  if amount % 9 == 0 and a.visits > 4000 then return a.debt + 669 end
  amount = (amount * 23 + a.age) % 9973
  return amount % 100000
end

local function rule_76(a, history, amount)
  history[amount % 32 + 1] = (a.balance + 160) % 1000
  for i = 0, 5 do amount = amount + history[i + 11 + 1] * 8 end
  if a.age > a.balance then amount = amount + a.age - a.balance else amount = amount + 99 end
  if a.score < 1007 then a.visits = (a.visits + amount) % 8200 end
  return amount % 100000
end

local function rule_77(a, history, amount)
  if amount % 20 == 0 and a.age > 4000 then return a.limit + 117 end
  history[amount % 32 + 1] = (a.balance + 208) % 1000
  if a.debt < 2087 then a.score = (a.score + amount) % 6331 end
  amount = (amount * 19 + a.balance) % 1009
  return amount % 100000
end

local function rule_78(a, history, amount)
  if a.debt > a.visits then amount = amount + a.debt - a.visits else amount = amount + 48 end
  if a.visits < 903 then a.debt = (a.debt + amount) % 6195 end
  history[amount % 32 + 1] = (a.score + 146) % 1000
  amount = (amount * 23 + a.debt) % 4999
  return amount % 100000
end

local function rule_79(a, history, amount)
  amount = (amount * 28 + a.score) % 4999
  if amount % 17 == 0 and a.balance > 4000 then return a.age + 55 end
  history[amount % 32 + 1] = (a.debt + 475) % 1000
  if a.visits < 553 then a.age = (a.age + amount) % 6312 end
  return amount % 100000
end

local function rule_80(a, history, amount)
  if amount % 12 == 0 and a.limit > 4000 then return a.age + 579 end
  if a.limit < 1837 then a.balance = (a.balance + amount) % 9242 end
  history[amount % 32 + 1] = (a.limit + 197) % 1000
  for i = 0, 3 do amount = amount + history[i + 3 + 1] * 4 end
  return amount % 100000
end

local function rule_81(a, history, amount)
  if a.visits < 2935 then a.balance = (a.balance + amount) % 7655 end
  if amount % 26 == 0 and a.balance > 4000 then return a.age + 467 end
  amount = (amount * 73 + a.visits) % 9973
  for i = 0, 4 do amount = amount + history[i + 9 + 1] * 5 end
  return amount % 100000
end

local function rule_82(a, history, amount)
  history[amount % 32 + 1] = (a.debt + 225) % 1000
  if amount % 7 == 0 and a.limit > 4000 then return a.balance + 634 end
  for i = 0, 4 do amount = amount + history[i + 14 + 1] * 5 end
  if a.age < 2077 then a.debt = (a.debt + amount) % 6471 end
  return amount % 100000
end

local function rule_83(a, history, amount)
  history[amount % 32 + 1] = (a.limit + 184) % 1000
  if amount % 9 == 0 and a.age > 4000 then return a.score + 822 end
  amount = (amount * 59 + a.debt) % 1009
  if a.balance > a.limit then amount = amount + a.balance - a.limit else amount = amount + 11 end
  return amount % 100000
end

local function rule_84(a, history, amount)
  if amount % 27 == 0 and a.debt > 4000 then return a.age + 974 end
  for i = 0, 2 do amount = amount + history[i + 0 + 1] * 3 end
  amount = (amount * 81 + a.visits) % 1009
  history[amount % 32 + 1] = (a.limit + 68) % 1000
  return amount % 100000
end

local function rule_85(a, history, amount)
  history[amount % 32 + 1] = (a.visits + 477) % 1000
  for i = 0, 2 do amount = amount + history[i + 2 + 1] * 7 end
  if a.debt < 850 then a.score = (a.score + amount) % 7652 end
  if a.debt > a.score then amount = amount + a.debt - a.score else amount = amount + 59 end
  return amount % 100000
end

local function rule_86(a, history, amount)
  if a.debt < 2722 then a.score = (a.score + amount) % 9145 end
  for i = 0, 2 do amount = amount + history[i + 10 + 1] * 7 end
  history[amount % 32 + 1] = (a.balance + 102) % 1000
  amount = (amount * 26 + a.age) % 4999
  return amount % 100000
end

local function rule_87(a, history, amount)
  if amount % 10 == 0 and a.limit > 4000 then return a.score + 787 end
  for i = 0, 5 do amount = amount + history[i + 1 + 1] * 7 end
  if a.age > a.debt then amount = amount + a.age - a.debt else amount = amount + 67 end
  if a.debt < 628 then a.visits = (a.visits + amount) % 7064 end
  return amount % 100000
end

local function rule_88(a, history, amount)
  if a.age > a.score then amount = amount + a.age - a.score else amount = amount + 74 end
  history[amount % 32 + 1] = (a.limit + 185) % 1000
  for i = 0, 3 do amount = amount + history[i + 24 + 1] * 3 end
  if a.age < 923 then a.limit = (a.limit + amount) % 5395 end
  return amount % 100000
end

local function rule_89(a, history, amount)
  for i = 0, 5 do amount = amount + history[i + 21 + 1] * 7 end
  if a.visits > a.balance then amount = amount + a.visits - a.balance else amount = amount + 96 end
  if amount % 11 == 0 and a.balance > 4000 then return a.limit + 298 end
  if a.debt < 1970 then a.visits = (a.visits + amount) % 8421 end
  return amount % 100000
end

local function rule_90(a, history, amount)
  if a.age > a.limit then amount = amount + a.age - a.limit else amount = amount + 79 end
  for i = 0, 1 do amount = amount + history[i + 0 + 1] * 2 end
  amount = (amount * 3 + a.debt) % 9973
  history[amount % 32 + 1] = (a.score + 55) % 1000
  return amount % 100000
end

local function rule_91(a, history, amount)
  if a.debt > a.score then amount = amount + a.debt - a.score else amount = amount + 76 end
  for i = 0, 2 do amount = amount + history[i + 6 + 1] * 7 end
  if a.debt < 849 then a.age = (a.age + amount) % 6103 end
  history[amount % 32 + 1] = (a.balance + 480) % 1000
  return amount % 100000
end

local function rule_92(a, history, amount)
  if a.balance < 792 then a.visits = (a.visits + amount) % 7209 end
  if amount % 7 == 0 and a.age > 4000 then return a.score + 58 end
  history[amount % 32 + 1] = (a.visits + 421) % 1000
  amount = (amount * 74 + a.score) % 10007
  return amount % 100000
end

local function rule_93(a, history, amount)
  if a.limit > a.balance then amount = amount + a.limit - a.balance else amount = amount + 6 end
  if amount % 7 == 0 and a.balance > 4000 then return a.debt + 416 end
  history[amount % 32 + 1] = (a.limit + 122) % 1000
  amount = (amount * 23 + a.balance) % 1009
  return amount % 100000
end

local function rule_94(a, history, amount)
  amount = (amount * 55 + a.limit) % 10007
  if a.debt > a.limit then amount = amount + a.debt - a.limit else amount = amount + 66 end
  if a.score < 1429 then a.balance = (a.balance + amount) % 5397 end
  if amount % 29 == 0 and a.visits > 4000 then return a.age + 552 end
  return amount % 100000
end

local function rule_95(a, history, amount)
  amount = (amount * 62 + a.balance) % 10007
  history[amount % 32 + 1] = (a.limit + 116) % 1000
  if a.balance > a.score then amount = amount + a.balance - a.score else amount = amount + 30 end
  for i = 0, 1 do amount = amount + history[i + 3 + 1] * 7 end
  return amount % 100000
end

local function rule_96(a, history, amount)
  if amount % 28 == 0 and a.visits > 4000 then return a.debt + 447 end
  for i = 0, 5 do amount = amount + history[i + 8 + 1] * 6 end
  amount = (amount * 85 + a.limit) % 1009
  if a.debt < 895 then a.balance = (a.balance + amount) % 7132 end
  return amount % 100000
end

local function rule_97(a, history, amount)
  if a.score < 1792 then a.limit = (a.limit + amount) % 7691 end
  if amount % 19 == 0 and a.debt > 4000 then return a.limit + 930 end
  if a.visits > a.debt then amount = amount + a.visits - a.debt else amount = amount + 61 end
  for i = 0, 4 do amount = amount + history[i + 16 + 1] * 2 end
  return amount % 100000
end

local function rule_98(a, history, amount)
  amount = (amount * 42 + a.limit) % 10007
  history[amount % 32 + 1] = (a.debt + 300) % 1000
  if a.balance < 902 then a.debt = (a.debt + amount) % 6184 end
  for i = 0, 1 do amount = amount + history[i + 0 + 1] * 3 end
  return amount % 100000
end

local function rule_99(a, history, amount)
  amount = (amount * 21 + a.visits) % 1009
  if a.balance > a.visits then amount = amount + a.balance - a.visits else amount = amount + 18 end
  if a.visits < 2796 then a.visits = (a.visits + amount) % 5349 end
  history[amount % 32 + 1] = (a.visits + 35) % 1000
  return amount % 100000
end

local function rule_100(a, history, amount)
  if amount % 24 == 0 and a.score > 4000 then return a.limit + 913 end
  amount = (amount * 88 + a.balance) % 10007
  if a.balance > a.limit then amount = amount + a.balance - a.limit else amount = amount + 27 end
  for i = 0, 2 do amount = amount + history[i + 3 + 1] * 2 end
  return amount % 100000
end

local function rule_101(a, history, amount)
  amount = (amount * 15 + a.limit) % 1009
  if amount % 16 == 0 and a.visits > 4000 then return a.limit + 327 end
  for i = 0, 3 do amount = amount + history[i + 13 + 1] * 6 end
  if a.balance < 1251 then a.score = (a.score + amount) % 7315 end
  return amount % 100000
end

local function rule_102(a, history, amount)
  amount = (amount * 67 + a.age) % 9973
  for i = 0, 5 do amount = amount + history[i + 23 + 1] * 2 end
  if a.age > a.balance then amount = amount + a.age - a.balance else amount = amount + 56 end
  history[amount % 32 + 1] = (a.debt + 396) % 1000
  return amount % 100000
end

local function rule_103(a, history, amount)
  amount = (amount * 9 + a.debt) % 4999
  for i = 0, 1 do amount = amount + history[i + 18 + 1] * 6 end
  history[amount % 32 + 1] = (a.limit + 224) % 1000
  if a.balance > a.debt then amount = amount + a.balance - a.debt else amount = amount + 26 end
  return amount % 100000
end

local function rule_104(a, history, amount)
  for i = 0, 4 do amount = amount + history[i + 3 + 1] * 9 end
  amount = (amount * 91 + a.limit) % 10007
  if a.debt > a.score then amount = amount + a.debt - a.score else amount = amount + 66 end
  if a.score < 850 then a.debt = (a.debt + amount) % 7324 end
  return amount % 100000
end

local function rule_105(a, history, amount)
  if a.balance < 531 then a.visits = (a.visits + amount) % 9016 end
  if amount % 10 == 0 and a.visits > 4000 then return a.debt + 644 end
  history[amount % 32 + 1] = (a.score + 183) % 1000
  amount = (amount * 15 + a.age) % 10007
  return amount % 100000
end

local function rule_106(a, history, amount)
  if amount % 13 == 0 and a.balance > 4000 then return a.score + 311 end
  amount = (amount * 36 + a.age) % 4999
  history[amount % 32 + 1] = (a.age + 453) % 1000
  for i = 0, 2 do amount = amount + history[i + 14 + 1] * 4 end
  return amount % 100000
end

local function rule_107(a, history, amount)
  if a.debt > a.score then amount = amount + a.debt - a.score else amount = amount + 67 end
  if amount % 28 == 0 and a.limit > 4000 then return a.age + 568 end
  amount = (amount * 97 + a.score) % 4999
  if a.age < 1253 then a.age = (a.age + amount) % 9744 end
  return amount % 100000
end

local function rule_108(a, history, amount)
  if a.visits < 1174 then a.visits = (a.visits + amount) % 9159 end
  if amount % 16 == 0 and a.limit > 4000 then return a.score + 773 end
  for i = 0, 5 do amount = amount + history[i + 4 + 1] * 4 end
  if a.limit > a.score then amount = amount + a.limit - a.score else amount = amount + 78 end
  return amount % 100000
end

local function rule_109(a, history, amount)
  if a.score > a.limit then amount = amount + a.score - a.limit else amount = amount + 34 end
  for i = 0, 1 do amount = amount + history[i + 5 + 1] * 3 end
  if a.limit < 818 then a.age = (a.age + amount) % 6215 end
  amount = (amount * 41 + a.visits) % 9973
  return amount % 100000
end

local function rule_110(a, history, amount)
  history[amount % 32 + 1] = (a.visits + 467) % 1000
  for i = 0, 1 do amount = amount + history[i + 8 + 1] * 5 end
  if a.age < 338 then a.age = (a.age + amount) % 5103 end
  amount = (amount * 54 + a.age) % 4999
  return amount % 100000
end

local function rule_111(a, history, amount)
  if a.limit > a.score then amount = amount + a.limit - a.score else amount = amount + 78 end
  for i = 0, 4 do amount = amount + history[i + 0 + 1] * 5 end
  history[amount % 32 + 1] = (a.age + 359) % 1000
  amount = (amount * 76 + a.debt) % 10007
  return amount % 100000
end

local function rule_112(a, history, amount)
  if a.limit < 708 then a.visits = (a.visits + amount) % 8718 end
  if a.age > a.score then amount = amount + a.age - a.score else amount = amount + 34 end
  if amount % 10 == 0 and a.visits > 4000 then return a.visits + 917 end
  for i = 0, 4 do amount = amount + history[i + 7 + 1] * 8 end
  return amount % 100000
end

local function rule_113(a, history, amount)
  if amount % 7 == 0 and a.age > 4000 then return a.age + 637 end
  if a.age < 2965 then a.debt = (a.debt + amount) % 6499 end
  for i = 0, 3 do amount = amount + history[i + 24 + 1] * 2 end
  if a.age > a.visits then amount = amount + a.age - a.visits else amount = amount + 14 end
  return amount % 100000
end

local function rule_114(a, history, amount)
  amount = (amount * 94 + a.limit) % 9973
  for i = 0, 1 do amount = amount + history[i + 18 + 1] * 9 end
  if a.debt < 2148 then a.limit = (a.limit + amount) % 9195 end
  if amount % 18 == 0 and a.balance > 4000 then return a.visits + 535 end
  return amount % 100000
end

local function rule_115(a, history, amount)
  for i = 0, 2 do amount = amount + history[i + 12 + 1] * 3 end
  history[amount % 32 + 1] = (a.visits + 315) % 1000
  if a.score > a.balance then amount = amount + a.score - a.balance else amount = amount + 33 end
  amount = (amount * 38 + a.age) % 10007
  return amount % 100000
end

local function rule_116(a, history, amount)
  amount = (amount * 56 + a.visits) % 9973
  if amount % 10 == 0 and a.debt > 4000 then return a.score + 230 end
  if a.score > a.age then amount = amount + a.score - a.age else amount = amount + 68 end
  if a.limit < 2092 then a.age = (a.age + amount) % 6736 end
  return amount % 100000
end

local function rule_117(a, history, amount)
  if a.limit < 2830 then a.age = (a.age + amount) % 9604 end
  if amount % 11 == 0 and a.visits > 4000 then return a.limit + 362 end
  amount = (amount * 88 + a.visits) % 10007
  for i = 0, 4 do amount = amount + history[i + 9 + 1] * 4 end
  return amount % 100000
end

local function rule_118(a, history, amount)
  history[amount % 32 + 1] = (a.visits + 193) % 1000
  for i = 0, 3 do amount = amount + history[i + 13 + 1] * 4 end
  if a.age < 1351 then a.balance = (a.balance + amount) % 7932 end
  if amount % 16 == 0 and a.limit > 4000 then return a.visits + 329 end
  return amount % 100000
end

local function rule_119(a, history, amount)
  history[amount % 32 + 1] = (a.visits + 44) % 1000
  if amount % 11 == 0 and a.visits > 4000 then return a.score + 952 end
  if a.score > a.age then amount = amount + a.score - a.age else amount = amount + 8 end
  for i = 0, 1 do amount = amount + history[i + 18 + 1] * 7 end
  return amount % 100000
end

local function policy_0(a, history, amount)
  amount = rule_0(a, history, amount)
  amount = rule_1(a, history, amount)
  amount = rule_2(a, history, amount)
  amount = rule_3(a, history, amount)
  amount = rule_4(a, history, amount)
  amount = rule_5(a, history, amount)
  amount = rule_6(a, history, amount)
  amount = rule_7(a, history, amount)
  amount = rule_8(a, history, amount)
  amount = rule_9(a, history, amount)
  amount = rule_10(a, history, amount)
  amount = rule_11(a, history, amount)
  return amount
end

local function policy_1(a, history, amount)
  amount = rule_12(a, history, amount)
  amount = rule_13(a, history, amount)
  amount = rule_14(a, history, amount)
  amount = rule_15(a, history, amount)
  amount = rule_16(a, history, amount)
  amount = rule_17(a, history, amount)
  amount = rule_18(a, history, amount)
  amount = rule_19(a, history, amount)
  amount = rule_20(a, history, amount)
  amount = rule_21(a, history, amount)
  amount = rule_22(a, history, amount)
  amount = rule_23(a, history, amount)
  return amount
end

local function policy_2(a, history, amount)
  amount = rule_24(a, history, amount)
  amount = rule_25(a, history, amount)
  amount = rule_26(a, history, amount)
  amount = rule_27(a, history, amount)
  amount = rule_28(a, history, amount)
  amount = rule_29(a, history, amount)
  amount = rule_30(a, history, amount)
  amount = rule_31(a, history, amount)
  amount = rule_32(a, history, amount)
  amount = rule_33(a, history, amount)
  amount = rule_34(a, history, amount)
  amount = rule_35(a, history, amount)
  return amount
end

local function policy_3(a, history, amount)
  amount = rule_36(a, history, amount)
  amount = rule_37(a, history, amount)
  amount = rule_38(a, history, amount)
  amount = rule_39(a, history, amount)
  amount = rule_40(a, history, amount)
  amount = rule_41(a, history, amount)
  amount = rule_42(a, history, amount)
  amount = rule_43(a, history, amount)
  amount = rule_44(a, history, amount)
  amount = rule_45(a, history, amount)
  amount = rule_46(a, history, amount)
  amount = rule_47(a, history, amount)
  return amount
end

local function policy_4(a, history, amount)
  amount = rule_48(a, history, amount)
  amount = rule_49(a, history, amount)
  amount = rule_50(a, history, amount)
  amount = rule_51(a, history, amount)
  amount = rule_52(a, history, amount)
  amount = rule_53(a, history, amount)
  amount = rule_54(a, history, amount)
  amount = rule_55(a, history, amount)
  amount = rule_56(a, history, amount)
  amount = rule_57(a, history, amount)
  amount = rule_58(a, history, amount)
  amount = rule_59(a, history, amount)
  return amount
end

local function policy_5(a, history, amount)
  amount = rule_60(a, history, amount)
  amount = rule_61(a, history, amount)
  amount = rule_62(a, history, amount)
  amount = rule_63(a, history, amount)
  amount = rule_64(a, history, amount)
  amount = rule_65(a, history, amount)
  amount = rule_66(a, history, amount)
  amount = rule_67(a, history, amount)
  amount = rule_68(a, history, amount)
  amount = rule_69(a, history, amount)
  amount = rule_70(a, history, amount)
  amount = rule_71(a, history, amount)
  return amount
end

local function policy_6(a, history, amount)
  amount = rule_72(a, history, amount)
  amount = rule_73(a, history, amount)
  amount = rule_74(a, history, amount)
  amount = rule_75(a, history, amount)
  amount = rule_76(a, history, amount)
  amount = rule_77(a, history, amount)
  amount = rule_78(a, history, amount)
  amount = rule_79(a, history, amount)
  amount = rule_80(a, history, amount)
  amount = rule_81(a, history, amount)
  amount = rule_82(a, history, amount)
  amount = rule_83(a, history, amount)
  return amount
end

local function policy_7(a, history, amount)
  amount = rule_84(a, history, amount)
  amount = rule_85(a, history, amount)
  amount = rule_86(a, history, amount)
  amount = rule_87(a, history, amount)
  amount = rule_88(a, history, amount)
  amount = rule_89(a, history, amount)
  amount = rule_90(a, history, amount)
  amount = rule_91(a, history, amount)
  amount = rule_92(a, history, amount)
  amount = rule_93(a, history, amount)
  amount = rule_94(a, history, amount)
  amount = rule_95(a, history, amount)
  return amount
end

local function policy_8(a, history, amount)
  amount = rule_96(a, history, amount)
  amount = rule_97(a, history, amount)
  amount = rule_98(a, history, amount)
  amount = rule_99(a, history, amount)
  amount = rule_100(a, history, amount)
  amount = rule_101(a, history, amount)
  amount = rule_102(a, history, amount)
  amount = rule_103(a, history, amount)
  amount = rule_104(a, history, amount)
  amount = rule_105(a, history, amount)
  amount = rule_106(a, history, amount)
  amount = rule_107(a, history, amount)
  return amount
end

local function policy_9(a, history, amount)
  amount = rule_108(a, history, amount)
  amount = rule_109(a, history, amount)
  amount = rule_110(a, history, amount)
  amount = rule_111(a, history, amount)
  amount = rule_112(a, history, amount)
  amount = rule_113(a, history, amount)
  amount = rule_114(a, history, amount)
  amount = rule_115(a, history, amount)
  amount = rule_116(a, history, amount)
  amount = rule_117(a, history, amount)
  amount = rule_118(a, history, amount)
  amount = rule_119(a, history, amount)
  return amount
end

local function main(n)
  local policies = {
    policy_0, policy_1, policy_2, policy_3, policy_4,
    policy_5, policy_6, policy_7, policy_8, policy_9
  }
  local accounts, history, hash, total = {}, {}, 0, 0
  for i = 1, 100 do
    accounts[i] = { balance = next_random() % 9000, limit = 5000, score = 0, age = i - 1, debt = 0, visits = 0 }
  end
  for i = 1, 32 do history[i] = 0 end
  for i = 0, n - 1 do
    local account = accounts[next_random() % 100 + 1]
    hash = (hash * 31 + policies[i % 10 + 1](account, history, next_random() % 10000)) % 1000000007
  end
  for i = 1, 100 do total = total + accounts[i].balance end
  print(string.format("%.0f %.0f", hash, total))
end

main(tonumber(arg[1]))

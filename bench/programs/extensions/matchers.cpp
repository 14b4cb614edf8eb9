// The C++ peer of matchers.tig.
#include <cstdio>
#include <functional>
#include <vector>

using Int = long;

static Int readInt() {
  Int value = 0;
  return std::scanf("%ld", &value) == 1 ? value : 0;
}

static void report(const char *label, Int value) { std::printf("%s %ld\n", label, value); }

static Int seed;
static Int randomBelow(Int bound) {
  seed = seed * 48271 % 2147483647;
  return seed % bound;
}

using Rest = std::function<bool(Int)>;
// Given a position and what must match after it, tells whether all of it matches.
using Matcher = std::function<bool(Int, const Rest &)>;

static Int length;
static std::vector<Int> text;

static Matcher letter(Int wanted) {
  return [=](Int at, const Rest &rest) { return at < length && text[at] == wanted && rest(at + 1); };
}

static Matcher both(Matcher first, Matcher second) {
  return [=](Int at, const Rest &rest) { return first(at, [&](Int middle) { return second(middle, rest); }); };
}

static Matcher either(Matcher first, Matcher second) {
  return [=](Int at, const Rest &rest) { return first(at, rest) || second(at, rest); };
}

static bool matchMany(const Matcher &item, Int at, const Rest &rest) {
  return item(at, [&](Int middle) { return matchMany(item, middle, rest); }) || rest(at);
}

static Matcher many(Matcher item) {
  return [=](Int at, const Rest &rest) { return matchMany(item, at, rest); };
}

static Int count(const Matcher &pattern) {
  Int found = 0;
  Rest accept = [](Int) { return true; };
  for (Int at = 0; at < length; at++) found += pattern(at, accept);
  return found;
}

int main() {
  seed = readInt();
  length = readInt();
  Int rounds = readInt(), runsFound = 0, pairsFound = 0;
  text.resize(length);
  Matcher a = letter(0), b = letter(1), c = letter(2);
  Matcher runs = both(many(either(a, b)), both(c, c));
  Matcher pairs = both(a, both(many(either(both(b, c), both(c, b))), a));
  for (Int round = 1; round <= rounds; round++) {
    for (Int i = 0; i < length; i++) text[i] = randomBelow(3);
    runsFound += count(runs);
    pairsFound += count(pairs);
  }
  report("runs", runsFound);
  report("pairs", pairsFound);
}

// The C++ peer of streams.tig.
#include <cstdio>
#include <functional>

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

// Yields its next number, or -1 at its end.
using Stream = std::function<Int()>;

static Stream range(Int first, Int last) {
  return [=]() mutable { return first > last ? -1 : first++; };
}

static Stream map(Stream source, std::function<Int(Int)> change) {
  return [=] {
    Int item = source();
    return item < 0 ? item : change(item);
  };
}

static Stream filter(Stream source, std::function<bool(Int)> keep) {
  return [=] {
    Int item = source();
    while (item >= 0 && !keep(item)) item = source();
    return item;
  };
}

static Stream sums(Stream source) {
  return [=, total = Int(0)]() mutable {
    Int item = source();
    return item < 0 ? item : total += item;
  };
}

template <typename Combine> static Int fold(Stream source, Int result, Combine combine) {
  for (Int item = source(); item >= 0; item = source()) result = combine(result, item);
  return result;
}

int main() {
  seed = readInt();
  Int pipelines = readInt(), length = readInt(), total = 0, largest = 0;
  for (Int round = 1; round <= pipelines; round++) {
    Int scale = 1 + randomBelow(9), offset = randomBelow(1000);
    auto stretch = [=](Int n) { return n * scale + offset; };
    auto wrap = [](Int n) { return n % 10007; };
    auto notThird = [](Int n) { return n % 3 != 0; };
    auto add = [](Int a, Int b) { return a + b; };
    auto max = [](Int a, Int b) { return a > b ? a : b; };
    total += fold(map(sums(filter(map(range(1, length), stretch), notThird)), wrap), 0, add);
    largest += fold(map(map(range(offset, length), stretch), wrap), 0, max);
  }
  report("total", total);
  report("largest", largest);
}

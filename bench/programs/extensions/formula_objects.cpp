// The C++ peer of formula_objects.tig.
#include <algorithm>
#include <cstdio>
#include <memory>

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

struct Formula {
  virtual ~Formula() = default;
  virtual Int at(Int x) const = 0;
  virtual Int size() const { return 1; }
};

struct Constant : Formula {
  Int value = randomBelow(100);
  Int at(Int) const override { return value; }
};

struct Unknown : Formula {
  Int at(Int x) const override { return x; }
};

struct Binary : Formula {
  std::unique_ptr<Formula> left, right;
  Int size() const override { return 1 + left->size() + right->size(); }
};

struct Sum : Binary {
  Int at(Int x) const override { return left->at(x) + right->at(x); }
};

struct Difference : Binary {
  Int at(Int x) const override { return left->at(x) - right->at(x); }
};

struct Product : Binary {
  Int at(Int x) const override { return left->at(x) * right->at(x) % 65521; }
};

struct Maximum : Binary {
  Int at(Int x) const override { return std::max(left->at(x), right->at(x)); }
};

static std::unique_ptr<Formula> build(Int depth) {
  if (depth == 0 || randomBelow(8) == 0) {
    if (randomBelow(2)) return std::make_unique<Constant>();
    return std::make_unique<Unknown>();
  }
  Int kind = randomBelow(4);
  std::unique_ptr<Binary> node;
  if (kind == 0) node = std::make_unique<Sum>();
  else if (kind == 1) node = std::make_unique<Difference>();
  else if (kind == 2) node = std::make_unique<Product>();
  else node = std::make_unique<Maximum>();
  node->left = build(depth - 1);
  node->right = build(depth - 1);
  return node;
}

int main() {
  seed = readInt();
  Int formulas = readInt(), depth = readInt(), points = readInt(), nodes = 0, total = 0;
  for (Int round = 1; round <= formulas; round++) {
    std::unique_ptr<Formula> formula = build(depth);
    nodes += formula->size();
    for (Int x = 1; x <= points; x++) total += formula->at(x);
  }
  report("nodes", nodes);
  report("total", total);
}

// The C++ peer of shapes.tig.
#include <cstdio>
#include <memory>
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

struct Shape {
  Int x = randomBelow(1000);
  Int y = randomBelow(1000);
  virtual ~Shape() = default;
  virtual Int area() const { return 0; }
  virtual bool contains(Int, Int) const { return false; }
  void move(Int dx, Int dy) {
    x = (x + dx) % 1000;
    y = (y + dy) % 1000;
  }
};

struct Circle : Shape {
  Int radius = 1 + randomBelow(200);
  Int area() const override { return 355 * radius * radius / 113; }
  bool contains(Int px, Int py) const override {
    return (px - x) * (px - x) + (py - y) * (py - y) <= radius * radius;
  }
};

struct Ring : Circle {
  Int hole = randomBelow(50);
  Int area() const override { return 355 * (radius * radius - hole * hole) / 113; }
};

struct Rectangle : Shape {
  Int width = 1 + randomBelow(300);
  Int height = 1 + randomBelow(300);
  Int area() const override { return width * height; }
  bool contains(Int px, Int py) const override {
    return px >= x && px < x + width && py >= y && py < y + height;
  }
};

struct Triangle : Shape {
  Int side = 1 + randomBelow(300);
  Int area() const override { return side * side / 2; }
  bool contains(Int px, Int py) const override { return px >= x && py >= y && px - x + py - y < side; }
};

static std::unique_ptr<Shape> randomShape() {
  Int kind = randomBelow(4);
  if (kind == 0) return std::make_unique<Circle>();
  if (kind == 1) return std::make_unique<Ring>();
  if (kind == 2) return std::make_unique<Rectangle>();
  return std::make_unique<Triangle>();
}

int main() {
  seed = readInt();
  Int count = readInt(), steps = readInt(), hits = 0, area = 0;
  std::vector<std::unique_ptr<Shape>> scene;
  for (Int i = 0; i < count; i++) scene.push_back(randomShape());
  for (Int step = 1; step <= steps; step++) {
    Int px = randomBelow(1000), py = randomBelow(1000);
    for (Int i = 0; i < count; i++) {
      Shape &shape = *scene[i];
      shape.move(i, step);
      hits += shape.contains(px, py);
      area += shape.area();
    }
  }
  report("hits", hits);
  report("area", area);
}

// The C++ peer of generic_sort.tig.
#include <cstdio>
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

struct Person {
  Int age, id;
};

template <typename E, typename Before>
static void sortRange(std::vector<E> &items, std::vector<E> &spare, Int low, Int high, Before before) {
  if (high - low <= 1) return;
  Int middle = (low + high) / 2, left = low, right = middle;
  sortRange(items, spare, low, middle, before);
  sortRange(items, spare, middle, high, before);
  for (Int at = low; at < high; at++) {
    if (right < high && (left == middle || before(items[right], items[left]))) spare[at] = items[right++];
    else spare[at] = items[left++];
  }
  for (Int at = low; at < high; at++) items[at] = spare[at];
}

template <typename E, typename Before> static void sort(std::vector<E> &items, Before before) {
  std::vector<E> spare(items.size(), items[0]);
  sortRange(items, spare, 0, items.size(), before);
}

template <typename E, typename Weigh> static Int checksum(const std::vector<E> &items, Weigh weigh) {
  Int sum = 0;
  for (const E &item : items) sum = (sum * 31 + weigh(item)) % 1000000007;
  return sum;
}

int main() {
  seed = readInt();
  Int count = readInt(), rounds = readInt(), numberSum = 0, peopleSum = 0;
  std::vector<Int> numbers(count);
  std::vector<Person *> people(count);
  auto itself = [](Int n) { return n; };
  for (Int round = 1; round <= rounds; round++) {
    for (Int i = 0; i < count; i++) {
      numbers[i] = randomBelow(1000000);
      delete people[i];
      people[i] = new Person{randomBelow(100), randomBelow(1000000)};
    }
    sort(numbers, [](Int a, Int b) { return a < b; });
    numberSum += checksum(numbers, itself);
    sort(numbers, [](Int a, Int b) { return a > b; });
    numberSum += checksum(numbers, itself);
    sort(people, [](Person *a, Person *b) { return a->age < b->age || (a->age == b->age && a->id < b->id); });
    peopleSum += checksum(people, [](Person *p) { return p->id; });
  }
  report("numbers", numberSum);
  report("people", peopleSum);
}

// The C++ peer of generic_containers.tig.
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

struct Job {
  Int due, cost;
};

template <typename V> struct Table {
  struct Entry {
    Int key;
    V value;
    Entry *next;
  };
  std::vector<Entry *> buckets;

  explicit Table(Int size) : buckets(size) {}

  // The entry of a key, made with `initial` if there is none.
  Entry *entryOf(Int key, V initial) {
    Int bucket = key * 40503 % Int(buckets.size());
    Entry *found = buckets[bucket];
    while (found && found->key != key) found = found->next;
    if (!found) buckets[bucket] = found = new Entry{key, initial, buckets[bucket]};
    return found;
  }
};

template <typename E, typename Before> struct Heap {
  std::vector<E> items;
  Int count = 0;
  Before before;

  Heap(Int capacity, E filler, Before before) : items(capacity, filler), before(before) {}

  void push(E item) {
    Int at = count++;
    for (; at > 0 && before(item, items[(at - 1) / 2]); at = (at - 1) / 2) items[at] = items[(at - 1) / 2];
    items[at] = item;
  }

  E pop() {
    E top = items[0], last = items[--count];
    Int at = 0;
    while (2 * at + 1 < count) {
      Int child = 2 * at + 1;
      if (child + 1 < count && before(items[child + 1], items[child])) child++;
      if (!before(items[child], last)) break;
      items[at] = items[child];
      at = child;
    }
    items[at] = last;
    return top;
  }
};

int main() {
  seed = readInt();
  Int keys = readInt(), operations = readInt(), numberSum = 0, costSum = 0;
  Job idle{0, 0};
  Table<Int> counts(keys);
  Table<Job> latest(keys);
  Heap numbers(keys + 1, Int(0), [](Int a, Int b) { return a < b; });
  Heap jobs(keys + 1, idle, [](const Job &a, const Job &b) { return a.due < b.due; });
  for (Int step = 1; step <= operations; step++) {
    Int key = randomBelow(4 * keys);
    auto *counted = counts.entryOf(key, 0);
    auto *remembered = latest.entryOf(key, idle);
    Job task{step + randomBelow(keys), (remembered->value.cost + key) % 1000};
    counted->value++;
    remembered->value = task;
    numbers.push(step + key + counted->value);
    jobs.push(task);
    if (step > keys) {
      numberSum += numbers.pop();
      costSum += jobs.pop().cost;
    }
  }
  report("numbers", numberSum);
  report("costs", costSum);
}

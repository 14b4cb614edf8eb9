//! The shape of an ordinary large program: many functions of the kinds that Tiger programs are made of.
//!
//! They come in groups, each with a driver that calls its members from two places.

use super::Source;

const GROUP_SIZE: usize = 6;

const HELPERS: &str = "  type matrix = array of ints
  type list = {head: int, tail: list}
  type tree = {key: int, left: tree, right: tree}
  function filled(count: int, seed: int): ints =
    let var result := ints[count] of 0
    in for i := 0 to count - 1 do (seed := seed * 48271 + 11; result[i] := wrap(seed / 64, 1000));
       result
    end";

/// Bodies of `function(seed: int, n: int): int`, for `n` from 4 to 11.
const BODIES: [&str; 9] = [
    // Insertion sort.
    "    let var items := filled(n, seed + #)
        var hash := #
    in for i := 1 to n - 1 do
         let var item := items[i]
             var j := i
         in while j > 0 & items[j - 1] > item do (items[j] := items[j - 1]; j := j - 1);
            items[j] := item
         end;
       for i := 0 to n - 1 do hash := hash * # + items[i];
       hash
    end",
    // A matrix times its transpose.
    "    let var rows := matrix[n] of ints[0] of 0
        var hash := seed
    in for i := 0 to n - 1 do rows[i] := filled(n, seed + i * #);
       for i := 0 to n - 1 do
         for j := 0 to n - 1 do
           let var sum := #
           in for k := 0 to n - 1 do sum := sum + rows[i][k] * rows[j][k];
              hash := hash * # + sum
           end;
       hash
    end",
    // Build, filter and fold a list.
    "    let var items: list := nil
        var kept: list := nil
        var hash := #
    in for i := 1 to 2 * n do items := list{head = seed * i + #, tail = items};
       while items <> nil do
         (if wrap(items.head, #) > 1 then kept := list{head = items.head / #, tail = kept};
          items := items.tail);
       while kept <> nil do (hash := hash * # + kept.head; kept := kept.tail);
       hash
    end",
    // Dynamic programming.
    "    let var weights := filled(n, seed - #)
        var best := ints[4 * n + 1] of 0
    in for item := 0 to n - 1 do
         let var weight := 1 + wrap(weights[item], 7)
             var room := 4 * n
         in while room >= weight do
              (if best[room - weight] + weights[item] > best[room] then
                 best[room] := best[room - weight] + weights[item];
               room := room - 1)
         end;
       best[4 * n] * # + seed
    end",
    // Strings.
    "    let var text := \"#\"
        var hash := seed
    in for i := 1 to n do text := concat(text, chr(97 + wrap(seed / i + #, 26)));
       for i := 0 to size(text) - 2 do
         if substring(text, i, 1) < substring(text, i + 1, 1) then hash := hash * # + i
         else hash := hash - ord(substring(text, i, 1)) * #;
       hash
    end",
    // A search tree, with nested functions.
    "    let var root: tree := nil
        var hash := #
        function insert(t: tree, key: int): tree =
          if t = nil then tree{key = key, left = nil, right = nil}
          else (if key < t.key then t.left := insert(t.left, key) else t.right := insert(t.right, key); t)
        function walk(t: tree, depth: int) =
          if t <> nil then (walk(t.left, depth + 1); hash := hash * # + t.key + depth; walk(t.right, depth + 1))
    in for i := 1 to n do root := insert(root, wrap(seed * i, #));
       walk(root, seed);
       hash
    end",
    // Number theory.
    "    let var total := seed
    in for i := 1 to n do
         let var a := wrap(seed, 100000) + i * #
             var b := # * i + 1
         in while b <> 0 do
              let var rest := a - a / b * b
              in a := b; b := rest; total := total + a
              end;
            total := total * # + a
         end;
       total
    end",
    // A stencil.
    "    let var now := filled(n + 2, seed * #)
        var next := ints[n + 2] of #
        var hash := 0
    in for step := 1 to 3 do
         (for i := 1 to n do next[i] := (now[i - 1] + # * now[i] + now[i + 1]) / #;
          for i := 1 to n do now[i] := next[i] + step);
       for i := 0 to n + 1 do hash := hash * # + now[i];
       hash
    end",
    // A state machine.
    "    let var input := filled(3 * n, seed + #)
        var state := 0
        var hash := seed
    in for i := 0 to 3 * n - 1 do
         (if state = 0 then state := (if input[i] > # then 1 else 2)
          else if state = 1 then (hash := hash + input[i] * #; state := 3)
          else if state = 2 then (hash := hash * # - i; state := wrap(input[i], 4))
          else if input[i] < # then state := 0
          else hash := hash - input[i] / #;
          if hash = # then break);
       hash + state
    end",
];

pub(super) fn many(source: &mut Source, lines: usize) {
    source.add(HELPERS);
    let mut groups = 0;
    while groups == 0 || source.lines + groups < lines {
        add_group(source, groups, lines - groups);
        groups += 1;
    }
    source.add("  function work(hash: int): int = (");
    for group in 0..groups {
        source.add(&format!("    hash := group{group}(hash);"));
    }
    source.add("    hash)");
}

/// The group is cut short once the source has `lines` lines.
fn add_group(source: &mut Source, group: usize, lines: usize) {
    let mut members = 0;
    while members == 0 || members < GROUP_SIZE && source.lines + members < lines {
        let body = source.pick(&BODIES);
        source.add(&format!("  function task{group}_{members}(seed: int, n: int): int =\n{body}"));
        members += 1;
    }
    source.add(&format!("  function group{group}(hash: int): int = ("));
    for member in 0..members {
        let task = format!("task{group}_{member}");
        source.add(&format!(
            "    hash := hash * # + {task}(hash, 4 + wrap(hash, 8)) - {task}(hash / #, 4 + wrap(hash, 5));"
        ));
    }
    source.add("    hash)");
}

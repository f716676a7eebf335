import { expect, test } from "bun:test";
import { compare } from "bun-clock/compare";

const uniqueOld = (words: string[]) => words.filter((word, at) => words.indexOf(word) === at);
const uniqueNew = (words: string[]) => [...new Set(words)];

test("the new version is no slower", async () => {
  const words = Array.from({ length: 500 }, (_, at) => `word ${at % 400}`);
  const result = await compare(
    () => uniqueOld(words),
    () => uniqueNew(words),
  );
  expect(result.verdict, String(result)).not.toBe("slower");
});

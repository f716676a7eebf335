/** "ok", or the name and code of what a call threw or rejected with. */
export async function outcomeOf(call) {
  try {
    await call();
    return "ok";
  } catch (error) {
    return `${error.name} ${error.code}`;
  }
}

/** Why a guest's serial log is a failure; undefined if it is a pass. */
export function guestVerdict(log) {
  const status = /^GUEST EXIT (\d+)\r?$/m.exec(log)?.[1];
  if (status === undefined) return "the guest gave no result";
  if (status !== "0") return `the guest's tests ended with status ${status}`;
  return /^ *[1-9]\d* pass\r?$/m.test(log) ? undefined : "the guest ran no test";
}

import { soon, unfaked } from "../../../os/event-loop.js";

const nextTick = unfaked(process.nextTick, "nextTick");

/** Whether a peer has been asked or has spoken. */
export class Contact {
  #hasHappened = false;
  #isAsking = false;

  /**
   * A peer has been sent something, or has sent something that the program is yet to be given. A timeout is often set
   * just after its request, so this lasts until the task ends, its microtasks included.
   */
  noteAsked(): void {
    this.#hasHappened = true;
    if (this.#isAsking) return;
    this.#isAsking = true;
    soon(() =>
      nextTick(() => {
        this.#isAsking = false;
      }),
    );
  }

  /** The program has been given what a peer has sent. */
  noteHeard(): void {
    this.#hasHappened = true;
  }

  take(): boolean {
    const hasHappened = this.#hasHappened;
    this.#hasHappened &&= this.#isAsking;
    return hasHappened;
  }

  /** Called when a watch starts, so that earlier contact is not reported. */
  forget(): void {
    this.#hasHappened = false;
  }
}

/** Callers who ask for a `subject` while work on it is under way share its outcome, a failure too. */
export class SingleFlight<Result> {
  readonly #running = new Map<string, Promise<Result>>();

  run(subject: string, work: () => Promise<Result>): Promise<Result> {
    const flight = this.#running.get(subject) ?? work().finally(() => this.#running.delete(subject));
    this.#running.set(subject, flight);
    return flight;
  }
}

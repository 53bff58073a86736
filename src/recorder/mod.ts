export { flightRecorder, type FlightRecorderOptions } from "./flight_recorder.ts";

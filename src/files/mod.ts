export { type FileSink, fileSink, type FileSinkOptions } from "../sinks/file.ts";
export { type FileWriter, fileWriter } from "./file_writer.ts";
export type { FileWriterOptions, RotateOptions } from "./options.ts";

// The boundary with XLA: its calling convention, and handlers that let no exception through.
//
// The structures are the leading fields of those in version 0.3 of XLA's C interface (JAX 0.10).
// That interface only grows at the ends of its structures, and XLA checks the version that a
// handler names. So the build needs no jaxlib, and one library serves every later JAX.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <stdexcept>
#include <type_traits>

#ifdef _WIN32
#define OSMOSE_EXPORT extern "C" __declspec(dllexport)
#else
#define OSMOSE_EXPORT extern "C" __attribute__((visibility("default")))
#endif

namespace osmose::ffi {

enum Type : int { kBool = 1, kInt32 = 4, kUint32 = 8, kFloat32 = 11 };
enum Code : int { kResourceExhausted = 8, kInternal = 13 };
constexpr int kMajor = 0, kMinor = 3, kMetadataExtension = 1;

struct Extension {
  size_t struct_size;
  int type;
  Extension* next;
};

struct Header {
  size_t struct_size;
  Extension* extension;
};

struct Version {
  Header header;
  int major_version, minor_version;
};

struct Metadata {
  size_t struct_size;
  Version version;
  uint32_t traits;
  int64_t state_type;
};

struct MetadataRequest {
  Extension extension;
  Metadata* metadata;
};

struct Buffer {
  Header header;
  Type type;
  void* data;
  int64_t rank;
  int64_t* shape;
};

struct Buffers {
  Header header;
  int64_t count;
  int* kinds;
  Buffer** buffers;
};

struct Failure {
  Header header;
  const char* message;
  Code code;
};

struct Disposal {
  Header header;
  void* error;
};

struct Task {
  Header header;
  void* context;
  void (*run)(void* data);
  void* data;
};

struct Api {
  Header header;
  Version version;
  const void* internal;
  void* (*create_error)(Failure*);
  const void* get_message;
  void (*destroy_error)(Disposal*);
  const void* unused[8];
  void* (*schedule)(Task*);
};

struct CallFrame {
  Header header;
  const Api* api;
  void* context;
  int stage;
  Buffers arguments, results;
};

// An argument or a result. One without elements stands for a part that is absent, and is null.
template <typename T>
struct Array {
  T* data;
  const int64_t* shape;
  int rank;
  size_t size;

  operator T*() const { return data; }
  int extent(int axis) const { return int(shape[axis]); }
  int last_extent() const { return extent(rank - 1); }
};

// Hands out the arguments, or the results, in the order of calls.py.
class Reader {
 public:
  explicit Reader(const Buffers& list) : list_(list) {}

  template <typename T>
  Array<T> Next(Type other = Type(0)) {
    constexpr Type type = std::is_same_v<T, float>     ? kFloat32
                          : std::is_same_v<T, int32_t> ? kInt32
                          : std::is_same_v<T, bool>    ? kBool
                                                       : kUint32;
    if (next_ == list_.count) Mismatch();
    const Buffer& buffer = *list_.buffers[next_++];
    if (buffer.type != type && buffer.type != other) Mismatch();
    size_t size = 1;
    for (int axis = 0; axis < buffer.rank; ++axis) size *= size_t(buffer.shape[axis]);
    return {size ? static_cast<T*>(buffer.data) : nullptr, buffer.shape, int(buffer.rank), size};
  }

  bool NextIs(Type type) const { return next_ < list_.count && list_.buffers[next_]->type == type; }
  Array<float> Floats() { return Next<float>(); }
  Array<float> FloatsOrInts() { return Next<float>(kInt32); }
  Array<int32_t> Ints() { return Next<int32_t>(); }
  Array<uint32_t> Words() { return Next<uint32_t>(); }

  bool Finished() const { return next_ == list_.count; }

  void Finish() const {
    if (!Finished()) Mismatch();
  }

 private:
  [[noreturn]] static void Mismatch() {
    throw std::invalid_argument(
        "a native kernel was given arrays of another number or type than it expects: they must "
        "be float32 and int32, and osmose-jax must be reinstalled after its source has changed");
  }

  const Buffers& list_;
  int64_t next_ = 0;
};

inline thread_local const CallFrame* current_call = nullptr;

// Hands a task to XLA's pool of threads, from the thread that was called. False if there is none.
inline bool Schedule(void (*run)(void* data), void* data) {
  const Api& api = *current_call->api;
  Task task{{sizeof(Task), nullptr}, current_call->context, run, data};
  Disposal refusal{{sizeof(Disposal), nullptr}, api.schedule(&task)};
  if (refusal.error) api.destroy_error(&refusal);
  return !refusal.error;
}

// Answers XLA's call: null, or an error for it to raise in Python.
inline void* Serve(CallFrame* frame, void (*kernel)(Reader& in, Reader& out)) noexcept {
  if (Extension* asked = frame->header.extension; asked && asked->type == kMetadataExtension) {
    Metadata& metadata = *reinterpret_cast<MetadataRequest*>(asked)->metadata;
    metadata.version = {{sizeof(Version), nullptr}, kMajor, kMinor};
    metadata.traits = 0, metadata.state_type = 0;
    return nullptr;
  }
  auto fail = [&](Code code, const char* message) {
    Failure failure{{sizeof(Failure), nullptr}, message, code};
    return frame->api->create_error(&failure);
  };
  try {
    current_call = frame;
    Reader in(frame->arguments), out(frame->results);
    kernel(in, out);
    return nullptr;
  } catch (const std::bad_alloc&) {
    return fail(kResourceExhausted, "a native kernel ran out of memory");
  } catch (const std::exception& error) {
    return fail(kInternal, error.what());
  } catch (...) {
    return fail(kInternal, "a native kernel failed");
  }
}

}  // namespace osmose::ffi

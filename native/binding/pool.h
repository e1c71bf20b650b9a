// Threads for the searches, since libuv's pool is small and serves the files. Each keeps its buffers from job to job,
// and takes the next job without waiting for the event loop.
#pragma once

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "../kernel/coarse-search.h"

namespace shardwatch {

struct Task {
  // It starts only while fewer tasks than this are running.
  size_t threads;
  std::function<void(Workspace&)> run;
};

class Pool {
 public:
  ~Pool() {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    queued_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void submit(const Task* task) {
    {
      const std::lock_guard lock(mutex_);
      waiting_.push_back(task);
      if (threads_.size() < std::min(task->threads, waiting_.size() + running_.size()))
        threads_.emplace_back([this] { serve(); });
    }
    queued_.notify_one();
  }

  // Returns once no thread can touch the task.
  void withdraw(const Task* task) {
    std::unique_lock lock(mutex_);
    waiting_.erase(std::remove(waiting_.begin(), waiting_.end(), task), waiting_.end());
    ended_.wait(lock, [&] { return std::find(running_.begin(), running_.end(), task) == running_.end(); });
  }

 private:
  bool canStart() const { return !waiting_.empty() && running_.size() < waiting_.front()->threads; }

  void serve() {
    Workspace workspace;
    std::unique_lock lock(mutex_);
    for (;;) {
      queued_.wait(lock, [&] { return stopping_ || canStart(); });
      if (stopping_) return;
      const Task* task = running_.emplace_back(waiting_.front());
      waiting_.pop_front();
      if (canStart()) queued_.notify_one();
      lock.unlock();
      task->run(workspace);
      lock.lock();
      running_.erase(std::find(running_.begin(), running_.end(), task));
      ended_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable queued_, ended_;
  std::deque<const Task*> waiting_;
  std::vector<const Task*> running_;
  std::vector<std::thread> threads_;
  bool stopping_ = false;
};

}  // namespace shardwatch

# frozen_string_literal: true

# This folder has the code of the Ruby host and its workers, which ../host.rb starts. The host loads the suite
# (project.rb, loader.rb), checks that a fork would be safe (fork_safety.rb), and forks a Worker for each `spawn`
# (forks.rb). A worker gets its files from the manager (connection.rb), runs them with rspec_runner.rb,
# minitest_runner.rb or test_unit_runner.rb, and ends through shutdown.rb.
require_relative 'shutdown'
require_relative 'connection'
require_relative 'part'
require_relative 'simple_cov'

module GorgonRuby
  # A worker: it runs the files that the manager sends, until the manager says `stop`.
  class Worker
    # `pending_cleanup` tells the host that `after_complete` is still due, should this process be killed.
    def initialize(manager, init, project, callbacks, pending_cleanup = nil)
      @manager = manager
      @coverage_folder = init['coverageFolder']
      @results_file = init['resultsFile']
      @file_list = init['fileList']
      @project = project
      @callbacks = callbacks
      @pending_cleanup = pending_cleanup
    end

    # A worker that is no fork passes a block, which loads the suite.
    def serve(&load_alone)
      shutdown = Shutdown.new(@manager, forked: !load_alone)
      shutdown.run(*@project.clean_ups, method(:complete), -> { SimpleCovData.save(@coverage_folder) }) do
        load_alone&.call
        start(forked: !load_alone)
        @project.session(@manager) { take_files(shutdown) }
      end
    end

    private

    def start(forked:)
      @project.start_worker(forked: forked)
      @pending_cleanup&.write(env: ENV.to_h)
      @callbacks.call('before_start')
      @pending_cleanup&.write(env: ENV.to_h)
      @project.load_suite(@manager, @file_list)
    end

    def take_files(shutdown)
      @project.unrun_reporters.each { |name, why| @manager.post(type: 'notice', reporter: name, message: why) }
      @manager.post(type: 'ready', order: @project.order)
      while (request = @manager.receive) && request['type'] == 'run'
        @manager.post(type: 'begun')
        part = Part.new(request['part'])
        done = @project.run(request['file'], part) { |test| @manager.post(type: 'tests', tests: [test]) }
        exit!(0) unless shutdown.own_process?
        @project.save_results(request['file'], @results_file)
        @manager.post(type: 'covering') if SimpleCovData.running?
        @manager.post(type: 'done', **done)
      end
      shutdown.stopping
    end

    def complete
      @callbacks.call('after_complete')
    ensure
      @pending_cleanup&.clear unless $!.is_a?(SignalException)
    end
  end

  # A file that holds a worker's environment for as long as its `after_complete` is due.
  class PendingCleanup
    def initialize(path)
      @path = path
    end

    def write(entry)
      File.binwrite("#{@path}.new", Marshal.dump(entry))
      File.rename("#{@path}.new", @path)
    end

    def read
      Marshal.load(File.binread(@path)) if File.exist?(@path)
    end

    def clear
      File.delete(@path) if File.exist?(@path)
    end
  end
end

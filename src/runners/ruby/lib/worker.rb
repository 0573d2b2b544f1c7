# frozen_string_literal: true

require_relative 'ending'
require_relative 'link'
require_relative 'part'
require_relative 'simple_cov'

module GorgonRuby
  # A worker's whole life.
  class Worker
    # `journal` tells the host how far the callbacks have got, should this process be killed.
    def initialize(link, init, project, callbacks, journal = nil)
      @link = link
      @coverage_folder = init['coverageFolder']
      @file_list = init['fileList']
      @project = project
      @callbacks = callbacks
      @journal = journal
    end

    # With a block, which loads the suite, it is no fork.
    def serve(&load_alone)
      ending = Ending.new(@link, forked: !load_alone)
      ending.run(*@project.clean_ups, method(:complete), -> { SimpleCovData.save(@coverage_folder) }) do
        load_alone&.call
        start(forked: !load_alone)
        @project.session(@link) { take_files(ending) }
      end
    end

    private

    def start(forked:)
      @project.start_worker(forked: forked)
      @journal&.note(env: ENV.to_h)
      @callbacks.call('before_start')
      @journal&.note(env: ENV.to_h)
      @project.load_suite(@link, @file_list)
    end

    def take_files(ending)
      @link.tell(type: 'ready', order: @project.order)
      while (order = @link.hear) && order['type'] == 'run'
        @link.tell(type: 'begun')
        done = @project.run(order['file'], Part.new(order['part'])) { |test| @link.tell(type: 'tests', tests: [test]) }
        exit!(0) unless ending.own_process?
        @link.tell(type: 'covering') if SimpleCovData.running?
        @link.tell(type: 'done', **done)
      end
      ending.stopping
    end

    def complete
      @callbacks.call('after_complete')
    ensure
      @journal&.clear unless $!.is_a?(SignalException)
    end
  end

  # A file that holds a worker's environment for as long as its `after_complete` is due.
  class Journal
    def initialize(path)
      @path = path
    end

    def note(entry)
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
